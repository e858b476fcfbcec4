package expression

import (
	"cmp"
	"slices"
)

// A batch is a stretch of instructions that all do the same, so that one tight loop can run them.
type batch struct {
	op   opcode
	code []instruction
}

// schedule puts like instructions next to each other, as far as what they read and write allows.
// Every value is worked out exactly as before. Nothing moves past a call, which may touch any cell.
func schedule(code []instruction) (batches []batch) {
	type placed struct {
		level int
		instruction
	}
	list := make([]placed, len(code))
	written, read := map[*float64]int{}, map[*float64]int{}
	floor, top := 0, 0
	for i, in := range code {
		level := max(floor, written[in.a], written[in.b], written[in.c], written[in.to], read[in.to]) + 1
		if in.op == opCall {
			level = top + 1
			floor = level
		} else {
			written[in.to] = level
			for _, cell := range [...]*float64{in.a, in.b, in.c} {
				read[cell] = max(read[cell], level)
			}
		}
		list[i], top = placed{level, in}, max(top, level)
	}
	slices.SortStableFunc(list, func(a, b placed) int { return cmp.Or(a.level-b.level, int(a.op)-int(b.op)) })
	ordered := make([]instruction, len(list))
	for i, p := range list {
		ordered[i] = p.instruction
	}
	for from, to := 0, 0; from < len(ordered); from = to {
		for to < len(ordered) && ordered[to].op == ordered[from].op {
			to++
		}
		op := ordered[from].op
		if op > opScaleDifference || to-from < shortestBatch {
			op = opMixed
		}
		if last := len(batches) - 1; op == opMixed && last >= 0 && batches[last].op == opMixed {
			batches[last].code = ordered[from-len(batches[last].code) : to]
		} else {
			batches = append(batches, batch{op, ordered[from:to]})
		}
	}
	return batches
}

// shortestBatch is how many like instructions are worth a loop of their own.
const shortestBatch = 4

// runBatches has loops for the commonest instructions, which must do what run does.
func runBatches(batches []batch) {
	for _, b := range batches {
		switch code := b.code; b.op {
		case opAdd:
			for i := range code {
				*code[i].to = *code[i].a + *code[i].b
			}
		case opSubtract:
			for i := range code {
				*code[i].to = *code[i].a - *code[i].b
			}
		case opMultiply:
			for i := range code {
				*code[i].to = *code[i].a * *code[i].b
			}
		case opDivide:
			for i := range code {
				*code[i].to = *code[i].a / *code[i].b
			}
		case opMultiplyAdd:
			for i := range code {
				*code[i].to = float64(*code[i].a**code[i].b) + *code[i].c
			}
		case opScaleDifference:
			for i := range code {
				*code[i].to = (*code[i].a - *code[i].b) * *code[i].c
			}
		default:
			run(code)
		}
	}
}
