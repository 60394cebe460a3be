"""A rigid body on wheels that each have their own motor, inertia, friction and grip."""

from dataclasses import dataclass
from math import copysign, cos, exp, radians, sin, tanh, tau

from omnikick.robot import Robot
from omnikick_tools.plant.electrics import HBridge
from omnikick_tools.plant.options import PlantOptions

GRAVITY = 9.81
SLIP_SCALE_M_S = 0.05


@dataclass(slots=True)
class Wheel:
    along_x: float
    along_y: float
    grip_n: float
    friction_n: float
    speed_m_s: float = 0.0
    travel_m: float = 0.0
    current_a: float = 0.0
    slip_m_s: float = 0.0
    duty: float = 0.0
    coasts: bool = True
    blocked: bool = False


class Drivetrain:
    def __init__(self, robot: Robot, options: PlantOptions) -> None:
        self.mass_kg = robot.body.mass_kg * options.mass_scale
        self.inertia_kg_m2 = robot.body.inertia_kg_m2 * options.mass_scale
        self.vx = self.vy = self.omega = 0.0
        self.x_m = self.y_m = self.heading_rad = 0.0
        self.on_stand = options.on_stand
        self.held: tuple[float, float, float] | None = None  # a velocity forced on the body
        self.push_n = (0.0, 0.0)
        self.supply_a = 0.0

        geometry = robot.wheels
        self.lever_m = geometry.distance_m
        self.wheel_kg = geometry.inertia_kg_m2 / geometry.radius_m**2
        self.viscous_n_s_m = geometry.viscous_n_s_m * options.friction_scale
        self._volts_per_m_s = (
            robot.motor.torque_constant_nm_a * geometry.gear_ratio / geometry.radius_m
        )
        self._ohm = robot.motor.resistance_ohm
        self._lag_s = robot.motor.inductance_h / self._ohm
        self._bridge = HBridge(robot)
        self._slides = len(geometry.angles_deg) > 2  # plain wheels cannot go sideways
        load_n = self.mass_kg * GRAVITY / len(geometry.angles_deg)
        self.wheels = []
        for degrees in geometry.angles_deg:
            angle = radians(
                degrees - options.toe_deg * copysign(self._slides, sin(radians(2 * degrees)))
            )
            side = sin(angle)
            grip = options.left_grip if side > 1e-6 else options.right_grip
            if abs(side) <= 1e-6:
                grip = (options.left_grip + options.right_grip) / 2
            friction_n = geometry.friction_n * options.friction_scale
            self.wheels.append(Wheel(-side, cos(angle), geometry.grip * grip * load_n, friction_n))

        encoders = robot.encoders
        self._free = [(-sin(radians(a)), cos(radians(a))) for a in encoders.free_angles_deg]
        self._free_lever_m = encoders.free_distance_m
        self._free_travel_m = [0.0] * len(self._free)
        radius_m = encoders.free_radius_m if self._free else geometry.radius_m / geometry.gear_ratio
        self._counts_per_m = encoders.counts_per_turn / (tau * radius_m)

    def counts(self) -> list[float]:
        travels = self._free_travel_m or [wheel.travel_m for wheel in self.wheels]
        return [travel * self._counts_per_m for travel in travels]

    def roll(self, wheel: int, metres: float) -> None:
        """A hand turns the wheel that has the encoder."""
        if self._free:
            self._free_travel_m[wheel] += metres
        else:
            self.wheels[wheel].travel_m += metres

    def step(self, dt: float, supply_v: float) -> None:
        vx, vy, omega = self.vx, self.vy, self.omega
        force_x, force_y = self.push_n
        rim_force = power_w = 0.0
        spin = omega * self.lever_m
        gain = self._volts_per_m_s
        settled = 1 - exp(-dt / self._lag_s)
        for wheel in self.wheels:
            speed = wheel.speed_m_s
            steady_a = self._bridge.current(wheel.duty, gain * speed, supply_v, wheel.coasts)
            wheel.current_a = current = wheel.current_a + (steady_a - wheel.current_a) * settled
            power_w += current * (current * self._ohm + gain * speed)

            # The contact is stiff, so the wheel takes an implicit step along its secant.
            ground = vx * wheel.along_x + vy * wheel.along_y + spin
            ratio = (speed - ground) / SLIP_SCALE_M_S
            stiffness = 0.0 if self.on_stand else wheel.grip_n / SLIP_SCALE_M_S
            if abs(ratio) > 1e-6:
                stiffness *= tanh(ratio) / ratio
            impulse = self.wheel_kg * speed + dt * (gain * current + stiffness * ground)
            drag = dt * wheel.friction_n
            if wheel.blocked or -drag <= impulse <= drag:
                speed = 0.0
            else:
                speed = (impulse - copysign(drag, impulse)) / (
                    self.wheel_kg + dt * (stiffness + self.viscous_n_s_m)
                )
            wheel.speed_m_s = speed
            wheel.travel_m += speed * dt
            wheel.slip_m_s = speed - ground
            traction = stiffness * (speed - ground)
            force_x += traction * wheel.along_x
            force_y += traction * wheel.along_y
            rim_force += traction
        self.supply_a = power_w / max(supply_v, 1.0)

        if self.held is not None or self.on_stand:
            self.vx, self.vy, self.omega = self.held or (0.0, 0.0, 0.0)
        else:
            self.vx += dt * (force_x / self.mass_kg + vy * omega)
            self.vy += dt * (force_y / self.mass_kg - self.vx * omega) * self._slides
            self.omega += dt * rim_force * self.lever_m / self.inertia_kg_m2
        self.heading_rad += dt * self.omega
        cosine, sine = cos(self.heading_rad), sin(self.heading_rad)
        self.x_m += dt * (self.vx * cosine - self.vy * sine)
        self.y_m += dt * (self.vx * sine + self.vy * cosine)
        for index, (along_x, along_y) in enumerate(self._free):
            rolling = self.vx * along_x + self.vy * along_y + self.omega * self._free_lever_m
            self._free_travel_m[index] += dt * rolling
