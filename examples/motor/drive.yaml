# What the emulator answers: a motor that starts at rest, and whose speed follows the duty after a lag.
version: 1
signals:
  motor.rpm: prev(motor.rpm, 0) + dt / 100ms * (3000 * motor.duty - prev(motor.rpm, 0))
