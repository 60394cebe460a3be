"""Flashes one board, from making it safe to seeing its new firmware answer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from omnikick.errors import CheckError, DeviceError, InputError, OmnikickError
from omnikick.layout import limits, store
from omnikick.params.settings import Settings, checksum_of
from omnikick.robot import Robot, load_robot
from omnikick.robot.file import flatten, from_data
from omnikick.service import Hello
from omnikick_tools.firmware.image import Image, build_image
from omnikick_tools.flashing.connection import Connection
from omnikick_tools.flashing.store import BoardStore, Progress

_LISTED_CHANGES = 6


@dataclass(frozen=True)
class Job:
    """What is left as None is kept as the board has it."""

    robot: Robot | None = None
    robot_id: int | None = None
    overrides: Sequence[str] = ()
    dry_run: bool = False
    rollback: bool = False


@dataclass
class Outcome:
    port: str
    serial: str | None = None
    result: str = "failed"
    robot_id: int | None = None
    firmware: str | None = None
    sent_bytes: int = 0
    seconds: float = 0.0
    remarks: list[str] = field(default_factory=list)
    exit_code: int = 0


def _image_for(
    job: Job, stored: Callable[[], Settings | None], board_type: str | None, outcome: Outcome
) -> Image:
    old: Settings | None = None
    try:
        old = stored()
    except InputError as error:
        if job.robot is None or job.robot_id is None:
            raise CheckError(f"{error}. Give --robot and --id to write new ones.") from None
    robot = job.robot or (
        old.robot
        if old
        else load_robot("default" if board_type in (None, "pico") else str(board_type))
    )
    robot = from_data(robot.model_dump(mode="json"), job.overrides)
    robot_id = job.robot_id if job.robot_id is not None else old.robot_id if old else 0
    before: dict[str, Any] = flatten(old.robot) if old else flatten(robot)
    changes = [
        f"{key}: {before[key]} -> {value}"
        for key, value in flatten(robot).items()
        if before[key] != value
    ]
    outcome.remarks = changes[:_LISTED_CHANGES]
    if changes[_LISTED_CHANGES:]:
        outcome.remarks.append(f"{len(changes) - _LISTED_CHANGES} more keys change")
    image = build_image(robot, robot_id)
    outcome.robot_id, outcome.firmware = robot_id, f"{image.settings.build_id:08x}"
    return image


def _runs(hello: Hello, image: Image) -> bool:
    checksum = checksum_of(image.slot_files[store.SETTINGS])
    return (hello.build_id, hello.settings_checksum) == (image.settings.build_id, checksum)


def make_safe(connection: Connection) -> None:
    """Stop a running robot and discharge it, or leave it as it was and say why not."""
    volts = connection.client.make_safe()
    if volts > limits.SAFE_DV / 10:
        connection.client.resume()
        raise CheckError(
            f"the capacitor may still hold {volts:.0f} V. Take the ball out of the sensor and try"
            " again; if that is not it, switch the robot off and let the bleeder resistor work."
        )


def _update(
    board: BoardStore, job: Job, image: Image | None, outcome: Outcome, progress: Progress
) -> int:
    """Returns the id of the build that should come up."""
    board.runtime.check(image.settings.robot if image else job.robot)
    board.prepare()
    if job.rollback:
        slot, settings = board.previous()
        if not job.dry_run:
            board.switch(slot, settings.robot)
        outcome.result = "would roll back" if job.dry_run else "rolled back"
        outcome.robot_id, outcome.firmware = settings.robot_id, f"{settings.build_id:08x}"
        return settings.build_id
    if image is None:
        active = board.active_slot()
        image = _image_for(
            job,
            lambda: board.settings(active) if active else None,
            board.runtime.board_type,
            outcome,
        )
        board.runtime.check(image.settings.robot)
    plan = board.plan(image)
    outcome.sent_bytes = sum(map(len, plan.send.values()))
    if plan.in_place:
        outcome.remarks.append("no room for two versions: updated in place, with no rollback")
    if not job.dry_run:
        outcome.remarks += board.carry_out(plan, image.settings.robot, progress)
    outcome.result = (
        "unchanged" if plan.changes_nothing else "would flash" if job.dry_run else "flashed"
    )
    return image.settings.build_id


def flash_board(connection: Connection, job: Job, outcome: Outcome, progress: Progress) -> None:
    """Fills in `outcome`, or raises."""
    progress(0.0, "connecting")
    image = None
    if hello := connection.hello():
        if not job.rollback:
            image = _image_for(job, connection.client.stored_settings, None, outcome)
        if image and _runs(hello, image):  # it checked every hash when it booted
            connection.client.resume()
            outcome.result = "unchanged"
            return
        if job.dry_run:  # a dry run leaves a running robot running
            outcome.result = "would flash" if image else "would roll back"
            return
        progress(0.0, "stopping and discharging")
        make_safe(connection)

    progress(0.0, "checking the board")
    board = BoardStore(connection.repl)
    try:
        build_id = _update(board, job, image, outcome, progress)
    except OmnikickError as error:
        outcome.result = "failed"
        if (hello or board.files) and not isinstance(error.__context__, TimeoutError):
            connection.reset()  # back to whatever it had
        raise
    connection.reset()
    if job.dry_run:
        return
    progress(1.0, "rebooting")
    result, outcome.result = outcome.result, "failed"
    try:
        if connection.await_firmware().build_id != build_id:
            raise DeviceError("other firmware came up after the reboot")
    except DeviceError as error:
        raise DeviceError(
            f"{error}. `omnikick flash --rollback` goes back to the last one."
        ) from None
    outcome.result = result
