package tests

import (
	"bytes"
	endian "encoding/binary"
	"fmt"
	"maps"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/fedpro"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/testenv"
	"github.com/tidelock/tidelock/internal/connect/federation"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

const surfaceVessel = "HLAobjectRoot.BaseEntity.PhysicalEntity.Platform.SurfaceVessel"

// rprFlags map ships onto the RPR FOM at latitude and longitude 0, where east is Y, north is Z and up is X.
func rprFlags(t *testing.T, address string) (modules []hla.Module, flags []string) {
	rpr := testenv.Data(t, "fom/rpr2")
	modules, _ = federation.ReadModules([]string{rpr})
	text, _ := os.ReadFile(filepath.Join(testenv.Root(t), "examples/rpr/surface-vessel.yaml"))
	mapping := save(t, t.TempDir(), "m.yaml", strings.Replace(string(text), "lat: 40.65, lon: -74.05", "lat: 0, lon: 0", 1))
	return modules, []string{"--rti", address, "--fom", rpr, "--mapping", mapping}
}

// spatial lays out by hand the Spatial of a level ship that points east. Its algorithm is a number of IEEE 1278.1.
func spatial(algorithm byte, east float64, vectors ...float32) hla.Values {
	var b bytes.Buffer
	for _, part := range []any{[8]byte{algorithm}, [3]float64{6378137, east, 0}, [4]byte{}, [3]float32{math.Pi / 2, 0, -math.Pi / 2}, vectors} {
		endian.Write(&b, endian.BigEndian, part)
	}
	return hla.Values{{Name: "Spatial", Data: b.Bytes()}}
}

func TestABridgeDeadReckonsAnRPRShipWithAndWithoutTimeManagement(t *testing.T) {
	t.Parallel()
	const static, worldAxes, bodyAxes, accelerating = 1, 2, 6, 9
	for name, c := range map[string]struct {
		state   hla.Values // 4 s before the request, when it is 99 m west of the mine
		stamped bool
		fires   float64 // seconds after the request, when it is 40 m from the mine
	}{
		"world axes":   {spatial(worldAxes, -299, 0, 50, 0), true, 1.18},
		"body axes":    {spatial(bodyAxes, -299, 50, 0, 0), true, 1.18},
		"accelerating": {spatial(accelerating, -259, 30, 0, 0, 5, 0, 0), true, 1.18},
		"static":       {spatial(static, -30), true, 0},
		"on the clock": {spatial(bodyAxes, -299, 50, 0, 0), false, 1.18},
	} {
		t.Run(name, func(t *testing.T) {
			_, address := serveRTI(t)
			modules, flags := rprFlags(t, address)
			g := joinAs(t, fedpro.Client{Address: address}, "simulation", modules...)
			bridge := start(t, append([]string{"bridge", "--speed", "2"}, flags...)...).await("idle")
			then, now := hla.Unstamped, hla.Unstamped
			if c.stamped {
				g.manageTime()
				then, now = 6*time.Second, 10*time.Second
			}
			mine := hla.Values{{Name: fom.EncounterRange, Data: fom.Float(100)}, {Name: fom.ActuationRange, Data: fom.Float(40)}, {Name: fom.ShipCount, Data: fom.Count(1)}}
			g.must(g.PublishObjectClass(surfaceVessel, []string{"Spatial"}), g.PublishObjectClass(fom.MineClass, g.model.Objects[fom.MineClass].Names()),
				g.PublishInteractionClass(fom.EncounterDetected), g.SubscribeInteractionClass(fom.EncounterComplete),
				g.RegisterObject(surfaceVessel, "ship"), g.RegisterObject(fom.MineClass, "mine"),
				g.UpdateAttributes("mine", mine, nil, then), g.UpdateAttributes("ship", c.state, []byte("006D3A06\x00"), then),
				g.SendInteraction(fom.EncounterDetected, hla.Values{{Name: fom.Mine, Data: fom.Text("mine")}, {Name: fom.Ship, Data: fom.Text("ship")}}, []byte("00B60B60\x00"), now))
			began := time.Now()
			if c.stamped {
				g.must(g.EnableAsynchronousDelivery(), g.TimeAdvanceRequest(now))
				g.await(hla.ReleaseRequested)
				g.must(g.DisableTimeRegulation(), g.TimeAdvanceRequest(time.Minute))
			}
			passage := g.await(hla.Received)
			fired := fom.AsNanos(passage.Values.Get(fom.Time), 0) - fom.AsNanos(passage.Values.Get(fom.EntryTime), 0)
			if math.Abs(fired.Seconds()-c.fires) > 0.003 || passage.Values.Get(fom.EntryTime) == nil || (passage.Time >= 0) != c.stamped || time.Since(began) < fired/3 {
				t.Errorf("the mine fired %v into the passage, after %v on the clock, want %v s: %+v", fired, time.Since(began), c.fires, passage)
			}
			if end := g.await(hla.Received); fom.AsText(end.Values.Get(fom.Reason)) != fom.Done || strings.Contains(bridge.text(), "left out") {
				t.Errorf("%+v\n%s", end, bridge.text())
			}
		})
	}
}

func TestRPRShipsHaveIdentifiersAndTimestampTags(t *testing.T) {
	t.Parallel()
	_, address := serveRTI(t)
	modules, flags := rprFlags(t, address)
	viewer := joinAs(t, fedpro.Client{Address: address}, "viewer", modules...)
	viewer.must(viewer.SubscribeObjectClass(surfaceVessel, []string{"Spatial", "EntityIdentifier"}), viewer.SubscribeInteractionClass(fom.ShipCountFired))
	play(t, crossing, flags...)
	viewer.await(hla.Removed)
	identifiers := map[string]string{}
	for _, cb := range viewer.heard {
		if id := cb.Values.Get("EntityIdentifier"); id != nil {
			identifiers[cb.Object] = fmt.Sprintf("%x", id)
		}
		if cb.Values == nil {
			continue
		}
		if !regexp.MustCompile("^[0-9A-F]{8}.*\x00$").Match(cb.Tag) {
			t.Fatalf("the tag %q is not one of RPR", cb.Tag)
		}
		stamp, _ := strconv.ParseUint(string(cb.Tag[:8]), 16, 32)
		if seconds := float64(stamp>>1) * 3600 / (1 << 31); cb.Time >= 0 && math.Abs(seconds-cb.Time.Seconds()) > 1e-5 {
			t.Errorf("a message at %v has a tag of %v s", cb.Time, seconds)
		}
		if cb.Kind == hla.Received && runlog.ReadTag(cb.Tag).ID == "" {
			t.Errorf("the tag %q has lost the interaction's id", cb.Tag)
		}
	}
	if want := map[string]string{"ship.a": "000100010001", "ship.b": "000100010002"}; !maps.Equal(identifiers, want) {
		t.Errorf("the identifiers %v, want %v", identifiers, want)
	}
}

func TestRPRValuesAgreeBothWaysWithPitchsEncoders(t *testing.T) {
	jars, root := classPath(t, "TIDELOCK_FEDPRO_CLASSPATH"), testenv.Root(t)
	_, address := serveRTI(t)
	_, flags := rprFlags(t, address)
	java := startCommand(t, exec.Command("java", "-cp", jars, root+"/tests/testdata/Vessel.java", address, testenv.Data(t, "fom/rpr2"), root+"/internal/base/fom/tidelock.xml")).await("waiting")
	bridge := start(t, append([]string{"bridge"}, flags...)...)
	java.await("the encounter is over")
	bridge.cmd.Process.Signal(syscall.SIGINT)
	bridge.expect(130)
	play(t, crossing, flags...)
	java.expect(0, "ferry: algorithm 2, 99.0 m west, 50.00 m/s east, psi 1.571, phi -1.571", "ship.a: entity 1:1:1", "ship.a: algorithm 2, 100.0 m west, 60.00 m/s east")
}
