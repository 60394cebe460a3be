"""Our own protobuf schema for the league's simulation protocol and grSim's command packet.

Only field numbers and types matter on the wire, and fields that we do not use are left out.
"""

from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

_Field = descriptor_pb2.FieldDescriptorProto
_PACKAGE = "omnikick.league"

# For each message, its fields in order of number, as "name type". A star marks a required field
# and a plus a repeated one.
_SCHEMA = {
    "WheelVelocity": "front_right float*, back_right float*, back_left float*, front_left float*",
    "LocalVelocity": "forward float*, left float*, angular float*",
    "GlobalVelocity": "x float*, y float*, angular float*",
    "Move": (
        "wheel_velocity WheelVelocity, local_velocity LocalVelocity, global_velocity GlobalVelocity"
    ),
    "RobotCommand": (
        "id uint32*, move_command Move, kick_speed float, kick_angle float, dribbler_speed float"
    ),
    "RobotControl": "robot_commands RobotCommand+",
    "SimulatorError": "code string, message string",
    "RobotFeedback": "id uint32*, dribbler_ball_contact bool",
    "RobotControlResponse": "errors SimulatorError+, feedback RobotFeedback+",
    "GrSimCommand": (
        "id uint32*, kickspeedx float*, kickspeedz float*, veltangent float*, velnormal float*,"
        " velangular float*, spinner bool*, wheelsspeed bool*, wheel1 float, wheel2 float,"
        " wheel3 float, wheel4 float"
    ),
    "GrSimCommands": "timestamp double*, isteamyellow bool*, robot_commands GrSimCommand+",
    "GrSimPacket": "commands GrSimCommands, replacement bytes",
}
_LABELS = {"*": _Field.LABEL_REQUIRED, "+": _Field.LABEL_REPEATED}


def _build() -> dict[str, Any]:
    file = descriptor_pb2.FileDescriptorProto(
        name="omnikick/league.proto", package=_PACKAGE, syntax="proto2"
    )
    for name, fields in _SCHEMA.items():
        message = file.message_type.add(name=name)
        for number, text in enumerate(fields.split(", "), 1):
            field_name, marked = text.split()
            kind = marked.rstrip("*+")
            field = message.field.add(
                name=field_name, number=number, label=_LABELS.get(marked[-1], _Field.LABEL_OPTIONAL)
            )
            if kind in _SCHEMA:
                field.type, field.type_name = _Field.TYPE_MESSAGE, f".{_PACKAGE}.{kind}"
            else:
                field.type = _Field.Type.Value(f"TYPE_{kind.upper()}")
            if name == "Move":
                field.oneof_index = 0
        if name == "Move":
            message.oneof_decl.add(name="command")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return {
        name: message_factory.GetMessageClass(pool.FindMessageTypeByName(f"{_PACKAGE}.{name}"))
        for name in _SCHEMA
    }


_CLASSES = _build()
RobotControl = _CLASSES["RobotControl"]
RobotControlResponse = _CLASSES["RobotControlResponse"]
GrSimPacket = _CLASSES["GrSimPacket"]
