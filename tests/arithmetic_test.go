package tests

import (
	"debug/elf"
	"debug/gosym"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tidelock/tidelock/internal/base/testenv"
)

// Results must have the same bits on every processor. These tests find arithmetic that would not, whether or not any test runs it.

// shownOnly matches the files whose numbers reach no log and no result: displays, measurements of time, examples, and a library that the command does not use.
var shownOnly = regexp.MustCompile(`^(examples|tests|internal/(cli|tools|base/stats|base/testenv|base/testlink)|optimistic/dist)/|_test\.go$`)

func TestResultsUseOnlyPortableFunctions(t *testing.T) {
	inexact := regexp.MustCompile(`^(math\.(A?(Sin|Cos|Tan|sin|cos|tan)h?|Sincos|Atan2|Exp|Exp2|Expm1|Log(1p|2|10)?|Pow|Hypot|Cbrt|Erf.*|L?[gG]amma|[JY][01n])|.*\.(Norm|Exp)Float64|(cmplx|distuv|floats|mathext|stat)\..*|mat\.(Dot|Sum|Norm|Det|Inner))$`)
	matrix := regexp.MustCompile(`^(Mul|Solve|Inverse|Outer|AddScaled|Rank|Product|Factorize)`)
	root, files := testenv.Root(t), 0
	filepath.WalkDir(root, func(path string, _ fs.DirEntry, _ error) error {
		name := strings.TrimPrefix(path, root+"/")
		if filepath.Ext(name) != ".go" || shownOnly.MatchString(name) || strings.HasPrefix(name, "internal/base/portable/") {
			return nil
		}
		files++
		places, source := token.NewFileSet(), must(os.ReadFile(path))
		usesMatrices := strings.Contains(string(source), `gonum/mat"`)
		ast.Inspect(must(parser.ParseFile(places, name, source, 0)), func(n ast.Node) bool {
			if s, ok := n.(*ast.SelectorExpr); ok && (inexact.MatchString(fmt.Sprint(s.X, ".", s.Sel)) || usesMatrices && matrix.MatchString(s.Sel.Name)) {
				t.Errorf("%s: %s gives other bits on other processors (use internal/base/portable, or plain loops)", places.Position(s.Pos()), s.Sel)
			}
			return true
		})
		return nil
	})
	if files < 100 {
		t.Errorf("read %d files, want the whole source", files)
	}
}

// Of the compilers that Tidelock is built with, the one for arm64 fuses the most.
func TestCrossResultsHaveNoFusedOperation(t *testing.T) {
	crossBuilding(t)
	program := must(elf.Open(builtFor(t, "arm64")))
	defer program.Close()
	text, root := program.Section(".text"), testenv.Root(t)+"/"
	table := must(gosym.NewTable(nil, gosym.NewLineTable(must(program.Section(".gopclntab").Data()), text.Addr)))
	code, seen := must(text.Data()), map[string]bool{}
	for at := 0; at+4 <= len(code); at += 4 {
		const fusedClass = 0x1f // the high byte of FMADD, FMSUB, FNMADD and FNMSUB
		if program.ByteOrder.Uint32(code[at:])>>24 != fusedClass {
			continue
		}
		path, line, _ := table.PCToLine(text.Addr + uint64(at))
		name, ours := strings.CutPrefix(path, root)
		if place := fmt.Sprint(name, ":", line); ours && !seen[place] {
			seen[place] = true
			source := strings.Split(string(must(os.ReadFile(path))), "\n")[line-1]
			if !shownOnly.MatchString(name) && !strings.Contains(source, "math.FMA(") {
				t.Errorf("%s: arm64 fuses a product with this sum (write float64(x*y) + z)", place)
			}
		}
	}
	if len(seen) == 0 {
		t.Error("found no fused operation, not even those that math.FMA asks for")
	}
}

func TestWideAtomicsAreAligned(t *testing.T) {
	unaligned, root := regexp.MustCompile(`atomic\.(New)?(Int64|Uint64|Float64|Duration)\b`), testenv.Root(t)
	filepath.WalkDir(root, func(path string, _ fs.DirEntry, _ error) error {
		if filepath.Ext(path) == ".go" && filepath.Base(path) != "aligned.go" {
			if source := string(must(os.ReadFile(path))); strings.Contains(source, "\"go.uber.org/atomic\"") && unaligned.MatchString(source) {
				t.Errorf("%s: %s may panic on a 32-bit processor (use internal/base/aligned)", path, unaligned.FindString(source))
			}
		}
		return nil
	})
}
