"""How the plant differs from what the robot file says. The controller is never told."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from omnikick.files import toml
from omnikick.robot.file import describe_field, parse_assignment


class PlantOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    mass_scale: float = Field(default=1.0, ge=0.1, le=10)  # mass and inertia
    friction_scale: float = Field(default=1.0, ge=0, le=20)
    battery_v: float | None = Field(
        default=None, ge=0, le=70
    )  # unloaded; None for the nominal voltage
    left_grip: float = Field(default=1.0, ge=0.01, le=3)  # times the robot file's grip
    right_grip: float = Field(default=1.0, ge=0.01, le=3)
    seed: int = Field(default=0, ge=0, le=2**63)
    noise: float = Field(default=1.0, ge=0, le=20)  # times the usual sensor noise and gyro bias
    toe_deg: float = Field(
        default=0.0, ge=-20, le=20
    )  # each wheel sits this much nearer the x axis
    on_stand: bool = False
    ball: Literal["dribbled", "none", "present"] = "dribbled"  # arrives when the dribbler spins
    byte_error_rate: float = Field(default=0.0, ge=0, le=1)
    command_loss: float = Field(default=0.0, ge=0, le=1)
    reply_loss: float = Field(default=0.0, ge=0, le=1)
    radio_delay_s: float = Field(default=0.0, ge=0, le=1)
    # Mistakes in the wiring, by the board's channel: the wheel on it (from 1; 0 for none), and -1
    # where it is backwards. An empty list means that all is as the robot file says.
    motor_wheels: list[Annotated[int, Field(ge=0, le=4)]] = []
    encoder_wheels: list[Annotated[int, Field(ge=0, le=4)]] = []
    motor_signs: list[Literal[1, -1]] = []
    encoder_signs: list[Literal[1, -1]] = []
    drag_n: list[Annotated[float, Field(ge=0, le=100)]] = []  # extra friction, by wheel
    gyro_gain: float = Field(default=1.0, ge=-5, le=5)

    @classmethod
    def parse(cls, assignments: Iterable[str]) -> Self:
        try:
            return cls.model_validate(
                dict(parse_assignment(text, "--plant") for text in assignments)
            )
        except ValidationError as error:
            raise toml.explain(
                error,
                lambda _: cls.model_fields,
                lambda path: describe_field(cls.model_fields[path[0]]),
                lambda _: "--plant",
            ) from None
