package trackfile

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/tidelock/tidelock/internal/base/testenv"
)

func TestACaptureGivesItsPositions(t *testing.T) {
	capture, _ := os.ReadFile(testenv.Data(t, "serial/ais-receiver.bin"))
	want, _ := os.ReadFile(testenv.Data(t, "serial/ais-receiver-positions.csv"))
	rows := strings.Fields(string(want))[1:]
	err := Sentences("capture", iotest.OneByteReader(strings.NewReader(string(capture))), Options{}, Sink{Take: func(r Report) error {
		if r.NotShip {
			return nil
		}
		if got := fmt.Sprintf(",%s,%.6f,%.6f", r.ID, r.North, r.East); len(rows) == 0 || !strings.HasSuffix(rows[0], got) || r.Damaged || !r.NoTime {
			t.Fatalf("got %+v; want %.40v", r, rows)
		}
		rows = rows[1:]
		return nil
	}})
	if err != nil || len(rows) > 0 {
		t.Errorf("%v; left over: %v", err, rows)
	}
}

// encode packs a report as a transponder does.
func encode(kind, at int, lat, lon float64) (payload string) {
	bits := fmt.Sprintf("%06b00%030b", kind, 123456789) + strings.Repeat("0", at-38) +
		fmt.Sprintf("%028b%027b", int64(lon*600000)&(1<<28-1), int64(lat*600000)&(1<<27-1)) + strings.Repeat("0", 60)
	for ; len(bits) >= 6; bits = bits[6:] {
		var six byte
		if fmt.Sscanf(bits[:6], "%b", &six); six > 39 {
			six += 8
		}
		payload += string(rune(six + '0'))
	}
	return payload
}

func TestEveryTypeAndSign(t *testing.T) {
	for kind, at := range map[int]int{1: 61, 2: 61, 3: 61, 18: 57, 19: 57} {
		r, err := decodeAIS("AIVDM,1,1,,A," + encode(kind, at, -33.5, -70.25) + ",0")
		if err != nil || r.ID != "123456789" || r.North != -33.5 || r.East != -70.25 || r.NoFix {
			t.Errorf("type %d: %+v, %v", kind, r, err)
		}
	}
	if r, _ := decodeAIS("AIVDM,1,1,,A," + encode(1, 61, 91, 181) + ",0"); !r.NoFix {
		t.Errorf("%+v", r)
	}
	if _, err := decodeAIS("AIVDM,1,1,,A," + encode(1, 61, 1, 1)[:12] + ",0"); err == nil {
		t.Error("a short sentence was taken")
	}
}
