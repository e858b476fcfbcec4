package units

import (
	"math"
	"strings"
	"testing"
	"time"
)

func TestQuantities(t *testing.T) {
	for text, want := range map[string]float64{"150m": 150, "0.5nmi": 926, "1.5 KM": 1500, "12": 12, "-1e3 m": -1000, "−4m": -4} {
		if got, err := Length(text); err != nil || got != want {
			t.Errorf("Length(%q) = %v, %v; want %v", text, got, err, want)
		}
	}
	if got, err := Speed("12 Kn"); err != nil || math.Abs(got-6.17333333) > 1e-6 {
		t.Errorf("Speed = %v, %v", got, err)
	}
	for text, want := range map[string]time.Duration{
		"1ms": time.Millisecond, "600": 10 * time.Minute, "1h30m": 90 * time.Minute, "2m30s": 150 * time.Second, "10 MIN": 10 * time.Minute, "0": 0,
	} {
		if got, err := Duration(text); err != nil || got != want {
			t.Errorf("Duration(%q) = %v, %v; want %v", text, got, err, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{"12kn": "not a unit", "NaN": "finite", "inf": "finite", "1,5m": "decimal point", "1e999": "too large", "": "finite", "0x10": "finite"} {
		if _, err := Length(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Length(%q): %v; want %q", text, err, want)
		}
	}
	for text, want := range map[string]string{"10m": "min", "-1s": "negative", "1e12": "100 years"} {
		if _, err := Duration(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Duration(%q): %v; want %q", text, err, want)
		}
	}
}
