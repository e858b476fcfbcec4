package tests

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/embedded"
	"github.com/tidelock/tidelock/hla/fedpro"
	"github.com/tidelock/tidelock/internal/base/testenv"
	"github.com/tidelock/tidelock/internal/base/testlink"
)

// crossing has one encounter of four seconds, in which a second ship joins.
const crossing = `
mine_types: {t: {encounter_range: 100, actuation_range: 20, ship_count: 5, hardware: true}}
mines: [{name: m, type: t, at: [0, 0]}]
ships:
  - {name: a, route: [[-200, 0], [200, 0]], speed: 60}
  - {name: b, route: [[0, -250], [0, 200]], speed: 60}`

// serveRTI starts "tidelock rti" on a free port, and returns its address.
func serveRTI(t *testing.T, args ...string) (*process, string) {
	p := start(t, append([]string{"rti", "--listen", "127.0.0.1:0"}, args...)...).await("Next:")
	return p, strings.Fields(p.text())[2]
}

func (r *result) wantSameAs(t testing.TB, want *result) {
	t.Helper()
	got := func(r *result) string {
		return fmt.Sprint(r.Outcomes[0].Digest, r.Hardware.Frames, r.Hardware.Faults, r.table())
	}
	if got(r) != got(want) || want.Hardware.Runs == 0 {
		t.Errorf("got %s\nwant %s", got(r), got(want))
	}
}

func (p *process) awaitCount(words string, n int) {
	p.t.Helper()
	eventually(p.t, func() bool { return strings.Count(p.text(), words) >= n }, p.text)
}

// awaitOwner waits until the bridge has the mine.
func awaitOwner(t *testing.T, address string) {
	eventually(t, func() bool {
		members, _ := fedpro.Client{Address: address}.Members(context.Background())
		for _, m := range members {
			if m.Name == "bridge" && m.Owns["mine.m"] != nil {
				return true
			}
		}
		return false
	}, func() string { return "the bridge never owns the mine" })
}

func TestAnRTIServerAndARemoteBridgeGiveTheEmbeddedRunsDigest(t *testing.T) {
	want := run(t, "--lockstep")
	_, address := serveRTI(t)
	run(t, "--lockstep", "--rti", address).wantSameAs(t, want)

	early := start(t, "run", "--rti", address, "--remote-bridge").await("no bridge has joined yet")
	log := filepath.Join(t.TempDir(), "bridge")
	bridge := start(t, "bridge", "--rti", address, "--lockstep", "--out", log)
	early.expect(0, want.Outcomes[0].Digest)
	run(t, "--rti", address, "--remote-bridge").wantSameAs(t, want)
	bridge.awaitCount(fmt.Sprintf("after %d frames", want.Hardware.Frames), 2)
	bridge.cmd.Process.Signal(syscall.SIGINT)
	bridge.expect(130)
	if info, err := os.Stat(filepath.Join(log, "run.mcap")); err != nil || info.Size() < 2*want.Hardware.Frames {
		t.Errorf("the bridge's log: %v, %v", info, err)
	}
	start(t, "run", "--rti", address, "--remote-bridge", "--bridge-wait", "50ms").expect(1, "no bridge has joined within")
}

// The link carries nothing from the handover until the rig has run every frame.
func TestFramesDoNotWaitForTheNetwork(t *testing.T) {
	want := play(t, crossing)
	_, address := serveRTI(t)
	link := testlink.New(t, address, 20*time.Millisecond)
	log := filepath.Join(t.TempDir(), "bridge")
	bridge := start(t, "bridge", "--rti", link.Address, "--speed", "2", "--out", log).await("idle")
	logged := func(rows string) {
		eventually(t, func() bool {
			return strings.HasSuffix(start(t, "query", log, "--csv", "select count(*) > 0 from "+rows).expect(0).stdout.String(), "1\n")
		}, bridge.text)
	}
	r := &result{dir: filepath.Join(t.TempDir(), "out")}
	core := start(t, "run", save(t, t.TempDir(), "s.yaml", crossing), "--rti", address, "--remote-bridge", "--json", "--out", r.dir)
	logged("frames")
	link.Hold(true)
	logged("executive where what = 'inputs'")
	link.Cut()
	link.Hold(false)
	core.json(&r.Summary)
	if r.Outcomes[0].Actuations != want.Outcomes[0].Actuations || r.Hardware.LateInputs+r.Hardware.Faults > 0 {
		t.Errorf("%+v", r.Summary)
	}
	t.Logf("%d overruns in %d frames", r.Hardware.Overruns, r.Hardware.Frames)
}

func TestLosingAMemberMidEncounter(t *testing.T) {
	scenario, want := save(t, t.TempDir(), "s.yaml", crossing), play(t, crossing)
	t.Run("the RTI, under a run", func(t *testing.T) {
		rti, address := serveRTI(t)
		p := start(t, "run", scenario, "--rti", address, "--speed", "0.01", "--rti-timeout", "600ms")
		awaitOwner(t, address)
		executive := p.child("executive")
		rti.cmd.Process.Kill()
		if p.expect(1, "the RTI at "+address+" is lost"); running(executive) {
			t.Error("the executive runs on")
		}
	})
	t.Run("the bridge", func(t *testing.T) {
		_, address := serveRTI(t, "--resume-within", "100ms")
		bridge := start(t, "bridge", "--rti", address, "--speed", "0.01")
		p := start(t, "run", scenario, "--rti", address, "--remote-bridge")
		awaitOwner(t, address)
		var shown struct {
			List []embedded.Member `json:"member_list"`
		}
		start(t, "members", "--rti", address, "--json").json(&shown)
		start(t, "members", "--rti", address).expect(0, "regulating", "holds back  core", "mine.m: ")
		if len(shown.List) != 2 {
			t.Errorf("%+v", shown)
		}
		bridge.cmd.Process.Kill()
		p.expect(1, "the bridge has left the federation")
	})
	t.Run("the core and then the RTI, under a bridge", func(t *testing.T) {
		rti, address := serveRTI(t, "--resume-within", "100ms")
		bridge := start(t, "bridge", "--rti", address, "--speed", "4")
		for i, victim := range []string{"core", "rti"} {
			p := start(t, "run", scenario, "--rti", address, "--remote-bridge")
			awaitOwner(t, address)
			if p.cmd.Process.Kill(); victim == "rti" {
				rti.cmd.Process.Kill()
				rti.wait()
				start(t, "rti", "--listen", address)
			}
			bridge.awaitCount("The rig is idle", i+2)
		}
		if r := run(t, scenario, "--rti", address, "--remote-bridge"); r.Outcomes[0].Actuations != want.Outcomes[0].Actuations || r.Hardware.Faults > 0 {
			t.Errorf("afterwards: %+v", r.Summary)
		}
	})
}

func certificate(t *testing.T, host string) (cert, key string) {
	public, private, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.ParseIP(host)}}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	secret, _ := x509.MarshalPKCS8PrivateKey(private)
	if err != nil {
		t.Fatal(err)
	}
	encode := func(kind string, b []byte) string {
		return save(t, t.TempDir(), "file.pem", string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: b})))
	}
	return encode("CERTIFICATE", der), encode("PRIVATE KEY", secret)
}

func TestTLSAndPassword(t *testing.T) {
	cert, key := certificate(t, "127.0.0.1")
	password := save(t, t.TempDir(), "password", "open sesame\n")
	_, address := serveRTI(t, "--cert", cert, "--key", key, "--password-file", password)
	play(t, crossing, "--rti", address, "--ca", cert, "--password-file", password).wantSameAs(t, play(t, crossing))
	start(t, "run", "--rti", address, "--ca", cert).expect(2, "password is wrong or missing")
	start(t, "members", "--rti", address, "--ca", cert, "--password-file", key).expect(1, "Unauthorized")
	start(t, "run", "--rti", address, "--password-file", password).expect(1, "certificate")
	start(t, "run", "--rti", strings.TrimPrefix(address, "tls://")).expect(1, "TLS")
}

func TestFederationFlagsAreChecked(t *testing.T) {
	start(t, "rti", "--listen", "0.0.0.0:0").expect(2, "beyond loopback", "--insecure")
	start(t, "run", "--rti", "host:port").expect(2, "is not HOST:PORT")
	start(t, "run", "--remote-bridge").expect(2, "--rti")
	start(t, "run", "--rti", "evolved").expect(2, "--classpath")
	start(t, "fom", "missing.xml").expect(2, "missing.xml")
}

func TestBenchRTIMeasuresBothWays(t *testing.T) {
	var figures map[string]struct {
		Advance  float64 `json:"advance_us"`
		Handover float64 `json:"handover_us"`
		Updates  float64 `json:"updates_per_s"`
	}
	start(t, "bench", "rti", "--for", "20ms", "--json").json(&figures)
	for _, way := range []string{"embedded", "loopback"} {
		if f := figures[way]; f.Advance <= 0 || f.Handover <= 0 || f.Updates <= 0 {
			t.Errorf("%s: %+v", way, f)
		}
	}
}

func TestFOMCommand(t *testing.T) {
	rpr, som := testenv.Data(t, "fom/rpr2"), filepath.Join(t.TempDir(), "som.xml")
	var shown struct{ Objects, Interactions map[string][]string }
	start(t, "fom", "--json", rpr).json(&shown)
	if len(shown.Objects) != 64 || len(shown.Interactions) != 79 || shown.Objects["HLAobjectRoot.BaseEntity"][0] != "EntityType" {
		t.Errorf("%v", shown)
	}
	start(t, "fom", rpr, "--som", som, "--subscribe", "SurfaceVessel.Spatial").expect(0)
	start(t, "fom", rpr, "--som", som).expect(2, "exists")
	if p := start(t, "fom", som).expect(0, "Spatial: SpatialVariantStruct", "5 object classes with 1 attributes"); p.stderr.String() != "" {
		t.Error(p.text())
	}
	start(t, "fom", filepath.Join(rpr, "RPR-Warfare_v2.0.xml")).expect(0, "warning:", "no module defines the data type")
}

// An RPR federate, with no word of Tidelock's model, sees the ships of a mapped run.
func TestShipsMapOntoRPRSurfaceVessels(t *testing.T) {
	const vessel = "HLAobjectRoot.BaseEntity.PhysicalEntity.Platform.SurfaceVessel"
	rpr := testenv.Data(t, "fom/rpr2")
	files, _ := filepath.Glob(rpr + "/*.xml")
	modules, _ := hla.ReadModules(files...)
	model, _ := hla.Merge(modules...)
	_, address := serveRTI(t)
	viewer, err := fedpro.Client{Address: address}.Join(t.Context(), "Tidelock", "viewer", model)
	if err != nil {
		t.Fatal(err)
	}
	defer viewer.Resign()
	viewer.SubscribeObjectClass(vessel, []string{"Spatial"})
	play(t, crossing, "--rti", address, "--fom", rpr, "--mapping", filepath.Join(testenv.Root(t), "examples/rpr/surface-vessel.yaml")).wantSameAs(t, play(t, crossing))
	seen := map[string]bool{}
	eventually(t, func() bool {
		for cb, ok := viewer.Poll(); ok; cb, ok = viewer.Poll() {
			if spatial, err := model.Decode("SpatialVariantStruct", cb.Values.Get("Spatial")); err == nil && strings.Contains(fmt.Sprint(spatial), "X:1.331") {
				seen[cb.Object+" from "+cb.Producer] = true
			}
		}
		return seen["ship.a from core"] && seen["ship.a from bridge"] && seen["ship.b from bridge"]
	}, func() string { return fmt.Sprint(seen) })
}

func TestCoreRTIAndBridgeInThreeNetworkNamespaces(t *testing.T) {
	ip := testenv.Program(t, "ip")
	name := func(host string) string { return fmt.Sprintf("tidelock-%d-%s", os.Getpid(), host) }
	do := func(host, line string) {
		if out, err := exec.Command(ip, append([]string{"-n", name(host)}, strings.Fields(line)...)...).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v: %s", line, err, out)
		}
	}
	for _, host := range []string{"rti", "core", "bridge"} {
		if out, err := exec.Command(ip, "netns", "add", name(host)).CombinedOutput(); err != nil {
			testenv.Missing(t, "needs root, for network namespaces: %s", out)
		}
		t.Cleanup(func() { exec.Command(ip, "netns", "delete", name(host)).Run() })
	}
	for i, host := range []string{"core", "bridge"} {
		do("rti", fmt.Sprintf("link add to%s type veth peer name wire netns %s", host, name(host)))
		do("rti", fmt.Sprintf("address add 10.0.%d.1/24 dev to%s", i, host))
		do(host, fmt.Sprintf("address add 10.0.%d.2/24 dev wire", i))
		do("rti", "link set to"+host+" up")
		do(host, "link set wire up")
	}
	on := func(host string, args ...string) *process {
		return startCommand(t, exec.Command(ip, append([]string{"netns", "exec", name(host), binary()}, args...)...))
	}
	long := strings.ReplaceAll(crossing, "speed: 60", "speed: 3")
	scenario, want := save(t, t.TempDir(), "s.yaml", long), play(t, long)
	rti := on("rti", "rti", "--listen", "0.0.0.0:15164", "--insecure").await("Next:")
	on("bridge", "bridge", "--rti", "10.0.1.1", "--lockstep", "--rti-timeout", "3s")
	for _, cut := range []bool{false, true} {
		r := &result{dir: filepath.Join(t.TempDir(), "out")}
		core := on("core", "run", scenario, "--rti", "10.0.0.1", "--remote-bridge", "--json", "--out", r.dir)
		if cut {
			core.await("→ rig")
			do("rti", "link set tobridge down")
			time.Sleep(1500 * time.Millisecond) // past the second of silence after which the bridge hangs up
			do("rti", "link set tobridge up")
			rti.await("bridge has resumed")
		}
		core.json(&r.Summary)
		r.passages = readCSV(t, filepath.Join(r.dir, "passages.csv"))
		r.wantSameAs(t, want)
	}
}

func classPath(t *testing.T, variable string) string {
	if os.Getenv(variable) == "" {
		t.Skipf("needs %s, the class path of your own copy", variable)
	}
	return os.Getenv(variable)
}

func TestTheBuiltInScenarioRunsOnPortico(t *testing.T) {
	// By default Portico multicasts. This keeps it within its Java runtime.
	run(t, "--lockstep", "--rti", "evolved", "--classpath", classPath(t, "TIDELOCK_PORTICO_CLASSPATH"), "--java-option=-Dportico.connection=jvm").wantSameAs(t, run(t, "--lockstep"))
}

func TestAJavaFederateOnPitchsClientDoesAHandover(t *testing.T) {
	jars, root := classPath(t, "TIDELOCK_FEDPRO_CLASSPATH"), testenv.Root(t)
	rti, address := serveRTI(t)
	link := testlink.New(t, address, 0)
	java := startCommand(t, exec.Command("java", "-cp", jars, root+"/tests/testdata/Core.java", link.Address, root+"/internal/base/fom/tidelock.xml"))
	java.await("waiting for a bridge")
	link.Cut()
	rti.await("java has resumed")
	start(t, "bridge", "--rti", address, "--lockstep")
	// The ship, at 50 m/s from 99 m, comes within 40 m after 1.18 s, and leaves 100 m after 3.98 s.
	java.await("both objects").expect(0, "does not have the service queryFederationSaveStatus", "Ship_Count_Fired from bridge at 11.18", "Encounter_Complete from bridge at 13.98", "both objects are back; reflected: true")
	if !strings.Contains(rti.text(), "java has resigned") {
		t.Error(rti.text())
	}
}
