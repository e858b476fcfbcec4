# What the emulator answers: a motor whose speed follows the duty, after a lag.
version: 1
signals:
  motor.rpm: lag(3000 * motor.duty, 100ms)
