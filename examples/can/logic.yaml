# The emulator answers with this, in place of a heater's controller.
version: 1
signals:
  ecu.Status.Power: "ecu.Cabin.Mode == 0 ? 0 : min(2000, max(0, 1000 * (22 - ecu.Cabin.Temperature)))"
  ecu.Status.State: ecu.Status.Power > 0
