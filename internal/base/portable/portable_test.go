package portable

import (
	"encoding/binary"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

type function = func(x, y float64) float64

func of(f func(float64) float64) function { return func(x, _ float64) float64 { return f(x) } }

var functions = []struct {
	name       string
	ours, gos  function
	released   bool    // logs hold what package math gave on amd64
	limit, off float64 // the largest argument that is compared, and the relative error that is allowed
}{
	{"Hypot", Hypot, math.Hypot, true, 1e300, 1e-15},
	{"Sin", of(Sin), of(math.Sin), true, 1 << 28, 1e-12}, {"Cos", of(Cos), of(math.Cos), true, 1 << 28, 1e-12},
	{"Atan", of(Atan), of(math.Atan), true, 1e300, 1e-15}, {"Atan2", Atan2, math.Atan2, true, 1e300, 1e-15},
	{"Asin", of(Asin), of(math.Asin), true, 2, 1e-13}, {"Acos", of(Acos), of(math.Acos), true, 2, 1e-10},
	{"Log", of(Log), of(math.Log), true, 1e300, 1e-15}, {"Log1p", of(Log1p), of(math.Log1p), true, 1e15, 1e-15},
	{"Tan", of(Tan), of(math.Tan), false, 1 << 28, 1e-12}, {"Exp", of(Exp), of(math.Exp), false, 1e300, 1e-15},
	{"Log2", of(Log2), of(func(x float64) float64 { return math.Log(x) / math.Ln2 }), false, 1e300, 1e-15},
	{"Log10", of(Log10), of(math.Log10), false, 1e300, 1e-15}, {"Pow", Pow, math.Pow, false, 1e300, 1e-13},
	{"Sinh", of(Sinh), of(math.Sinh), false, 700, 2e-15}, {"Cosh", of(Cosh), of(math.Cosh), false, 700, 1e-15},
	{"Tanh", of(Tanh), of(math.Tanh), false, 1e300, 2e-15},
}

// arguments are all pairs of special values, and random pairs of many sizes.
func arguments() (pairs [][2]float64) {
	special := []float64{0, 0.5, 0.66, 0.7, 1, 2, 3, 1000, 1e-200, 1e200, math.Pi, math.Sqrt2, math.Sqrt2 / 2, math.Sqrt2 - 1, 1 + math.Sqrt2, math.Inf(1), math.NaN()}
	for _, x := range special {
		for _, y := range special {
			pairs = append(pairs, [2]float64{x, y}, [2]float64{-x, y}, [2]float64{x, -y}, [2]float64{-x, -y})
		}
	}
	r := rand.New(rand.NewPCG(1, 2))
	draw := func() float64 {
		return math.Ldexp(r.Float64()-0.5, []int{1, 1, 2, 4, 10, r.IntN(80) - 40}[r.IntN(6)])
	}
	for range 50_000 {
		pairs = append(pairs, [2]float64{draw(), draw()})
	}
	return pairs
}

// asReleased reports whether package math is compiled as it was for released logs.
func asReleased() bool {
	info, _ := debug.ReadBuildInfo()
	return slices.Contains(info.Settings, debug.BuildSetting{Key: "GOAMD64", Value: "v1"})
}

func TestFunctionsAgreeWithPackageMath(t *testing.T) {
	pairs, exact := arguments(), asReleased()
	for _, f := range functions {
		for _, p := range pairs {
			got, want := Canonical(f.ours(p[0], p[1])), Canonical(f.gos(p[0], p[1]))
			if math.Float64bits(got) == math.Float64bits(want) || math.Abs(p[0]) > f.limit && !math.IsInf(p[0], 0) || f.name == "Exp" && p[0] > 709 && p[0] < 710 {
				continue
			}
			if f.released && exact || !(math.Abs(got-want) <= f.off*math.Abs(want)+1e-320) {
				t.Errorf("%s%v is %v, want %v", f.name, p, got, want)
				break
			}
		}
	}
	for _, x := range []float64{1 << 29, 1e10, -3e12, 1e15} {
		if got, want := Sin(x), math.Sin(x); math.Abs(got-want) > 1e-14 {
			t.Errorf("Sin(%v) is %v, want %v", x, got, want)
		}
	}
	if Log10(1000) != 3 || Log2(8) != 3 || Exp(0) != 1 {
		t.Errorf("got %v, %v and %v, want 3, 3 and 1", Log10(1000), Log2(8), Exp(0))
	}
}

func TestNormalDrawsWhatPackageRandDoes(t *testing.T) {
	if !asReleased() {
		t.Skip("package rand draws otherwise on this processor")
	}
	ours, gos := rand.New(rand.NewPCG(1, 2)), rand.New(rand.NewPCG(1, 2))
	for i := range 3_000_000 {
		if got, want := Normal(ours), gos.NormFloat64(); got != want {
			t.Fatalf("draw %d is %v, want %v", i, got, want)
		}
	}
}

func TestStudentAgreesWithGonum(t *testing.T) {
	for _, freedom := range []int{1, 2, 3, 4, 15, 63, 99, 100, 101, 10_000} {
		if got, want := Student975(freedom), (distuv.StudentsT{Sigma: 1, Nu: float64(freedom)}).Quantile(0.975); math.Abs(got-want) > 1e-10 {
			t.Errorf("%d degrees of freedom give %v, want %v", freedom, got, want)
		}
	}
}

// The same sum must come out on every processor, and in every release.
func TestBitsNeverChange(t *testing.T) {
	sum, r := fnv.New64a(), rand.New(rand.NewPCG(3, 4))
	add := func(v float64) { sum.Write(binary.BigEndian.AppendUint64(nil, math.Float64bits(Canonical(v)))) }
	for i, p := range arguments() {
		for _, f := range functions {
			add(f.ours(p[0], p[1]))
		}
		if add(Normal(r)); i < 600 && i%7 == 1 {
			add(Student975(i))
		}
	}
	if got, want := sum.Sum64(), uint64(0x6d751179d32567f3); got != want {
		t.Errorf("the sum is %#x, want %#x", got, want)
	}
}
