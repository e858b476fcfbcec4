# The emulator answers with this, in place of a board.
version: 1
signals:
  board.heater: "board.temperature < 20.8 ? 1 : board.temperature > 21.2 ? 0 : prev(board.heater, 0)"
