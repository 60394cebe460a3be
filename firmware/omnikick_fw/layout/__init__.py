"""Where everything lives in the robot's one `array('i')`, and in its settings file.

The host fills in the parameters and reads the state by these names. The build turns the names
into literals, so none of these modules is sent to a board.

A suffix `_Qn` means n fractional bits. Unless a name says otherwise, speeds are in mm/s and
mrad/s, accelerations in mm/s² and mrad/s², and times in ticks.
"""
