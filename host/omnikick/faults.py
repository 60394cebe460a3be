"""The robot's faults and the causes of its stops, by name."""

from enum import IntEnum, IntFlag

from omnikick.layout import states


class Fault(IntFlag):
    LOW_BATTERY = states.LOW_BATTERY
    ENCODER_DEAD = states.ENCODER_DEAD
    ENCODER_REVERSED = states.ENCODER_REVERSED
    RUNAWAY = states.RUNAWAY
    MOTOR_HOT = states.MOTOR_HOT
    GYRO_STUCK = states.GYRO_STUCK
    TICK_OVERRUN = states.TICK_OVERRUN
    CHARGE_FAILED = states.CHARGE_FAILED
    OVER_VOLTAGE = states.OVER_VOLTAGE
    KICK_FAILED = states.KICK_FAILED
    DRIBBLER_STALLED = states.DRIBBLER_STALLED
    MAIN_LOOP_HUNG = states.MAIN_LOOP_HUNG

    def names(self) -> list[str]:
        return [str(fault.name).lower() for fault in Fault if fault in self]


class Mode(IntEnum):
    OFF = states.OFF
    RUNNING = states.RUNNING
    BRAKING = states.BRAKING


class StopCause(IntEnum):
    POWER_ON = states.POWER_ON
    WATCHDOG = states.WATCHDOG
    TICK_EXCEPTION = states.TICK_EXCEPTION
    TASK_EXCEPTION = states.TASK_EXCEPTION
    INTERRUPTED = states.INTERRUPTED
    SOFT_RESET = states.SOFT_RESET
    REQUESTED = states.REQUESTED
