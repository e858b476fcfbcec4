# The speed loop of main.go with no Go, at six settings of its gains:
#   tidelock test examples/motor/test.yaml --lockstep
version: 1
name: motor
rig: rig.yaml
emulate: drive.yaml
duration: 2s
parameters: {kp: 0.001, ki: 0.01}
signals:
  target: {value: "step(1s, 1500, 900)", unit: rpm}
  miss: {value: target - motor.rpm, unit: rpm}
  motor.duty: clamp(kp * miss + ki * integral(miss), -1, 1)
checks:
  - {name: settles, always: abs(miss) < 30, from: 0.7s, to: 0.99s}
  - {name: no overshoot, always: motor.rpm < 1800}
  - {name: slows down, when: target < 1000, then: abs(miss) < 30, within: 0.8s}
sweep: {kp: [0.0005, 0.001, 0.002], ki: [0.01, 0.012]}
