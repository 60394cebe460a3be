"""The body law in plain floating-point Python, as a board would run it without viper.

It goes from wheel speeds to currents, so it does less than a tick: no I/O, duty table or safety.
"""

from math import sqrt


def clamp(value, limit):
    return limit if value > limit else -limit if value < -limit else value


def dot(row, values):
    total = 0.0
    for index in range(len(row)):
        total += row[index] * values[index]
    return total


class FloatLaw:
    def __init__(self, constants):
        for name, value in constants.items():
            setattr(self, name, value)
        self.reference, self.integral = [0.0] * 3, [0.0] * 3
        self.mean_slip = [0.0] * 4
        self.scale = 1.0

    def step(self, target, speeds, gyro, battery_v):
        period_s, reference, integral = self.period_s, self.reference, self.integral
        effort = [(target[axis] - reference[axis]) / period_s for axis in range(3)]
        share = self.accel / max(sqrt(effort[0] * effort[0] + effort[1] * effort[1]), self.accel)
        effort = [effort[0] * share, effort[1] * share, clamp(effort[2], self.alpha)]
        by_wheels = [dot(row, speeds) for row in self.fit]
        estimate = (by_wheels[0], by_wheels[1], gyro)
        for axis in range(3):
            reference[axis] += effort[axis] * period_s
            error = reference[axis] - estimate[axis]
            if axis < 2:
                error += self.creep_s * effort[axis]
            if self.scale == 1 or error * integral[axis] < 0:
                integral[axis] += self.ki[axis] * error * period_s
            effort[axis] += self.kp[axis] * error + integral[axis]
        effort[0] -= estimate[1] * gyro
        effort[1] += estimate[0] * gyro
        currents, scale = [], 1.0
        for wheel in range(4):
            rim = dot(self.rows[wheel], reference)
            slip = speeds[wheel] - dot(self.rows[wheel], by_wheels)
            self.mean_slip[wheel] += (slip - self.mean_slip[wheel]) / 32
            force = dot(self.forces[wheel], effort) + self.viscous * rim
            force += self.friction_n * clamp(rim / 0.005, 1)
            force -= self.slip_gain * (slip + 4 * self.mean_slip[wheel])
            emf_v = speeds[wheel] * (-self.per_amp if force < 0 else self.per_amp)
            ceiling = max(self.most_a / 8, min(self.most_a, (battery_v - emf_v) / self.ohm))
            currents.append(force / self.per_amp)
            if abs(currents[-1]) * scale > ceiling:
                scale = ceiling / abs(currents[-1])
        self.scale = scale
        return [current * scale for current in currents]
