package tests

import (
	"fmt"
	"strings"
	"testing"
)

func TestOnlyACommittedDetonationIsTold(t *testing.T) {
	dir := t.TempDir()
	// m1's encounter opens first, and the rig's answer to it is a detonation. But m2 sinks the ship before.
	p := start(t, "run", save(t, dir, "s.yaml", `
frame: 10ms
mine_types:
  wide: {encounter_range: 45m, actuation_range: 5m, hardware: true}
  near: {encounter_range: 10m, actuation_range: 5m, hardware: true}
mines: [{name: m1, type: wide, at: [0, 0]}, {name: m2, type: near, at: [-30, 0]}]
ships: [{name: a, route: [[-100, 1], [100, 1]], speed: 10m/s}]`), "--lockstep", "--out", dir+"/out").expect(0, "m2 detonated under a")
	if n := strings.Count(p.text(), "detonated"); n != 1 {
		t.Errorf("%d detonations are printed, want one:\n%s", n, p.text())
	}
	for sql, want := range map[string]string{
		"select group_concat(parameters ->> 'Mine') as x from interactions where class like '%Detonation%'":                "mine.m2",
		"select group_concat(mine || ' ' || answered || actuations) as x from encounters":                                  "m1 10,m2 11",
		"select value as x from updates where object = 'mine.m1' and attribute = 'ship_count' order by rowid desc limit 1": "1",
	} {
		if got := fmt.Sprint(query(t, dir+"/out", sql)[0]["x"]); got != want {
			t.Errorf("%s: %s, want %s", sql, got, want)
		}
	}
}

func TestRepeatCheckTellsARandomDevice(t *testing.T) {
	dir := t.TempDir()
	scenario := save(t, dir, "s.yaml", `
frame: 20ms
mine_types: {hw: {encounter_range: 20m, actuation_range: 10m, ship_count: 9, hardware: true}}
mines: [{name: m, type: hw, at: [0, 0]}]
ships: [{name: a, route: [[-100, 2], [100, 2]], speed: 50}, {name: b, route: [[-100, 3], [100, 3]], speed: 50, start: 1min}]`)
	plain, steady := run(t, scenario, "--lockstep", "--replications", "8"), run(t, scenario, "--lockstep", "--replications", "8", "--repeat-check", "3")
	if h, want := steady.Hardware, plain.Hardware; h.Repeats != 3 || h.Runs != want.Runs || h.Encounters != want.Encounters || h.Frames != want.Frames || len(steady.Warnings) > 0 {
		t.Errorf("%+v and %v, want 3 repeats, no warning, and otherwise %+v", h, steady.Warnings, want)
	}
	replayed(t, 0, steady.dir, "--verify")

	rig := save(t, dir, "rig.yaml", "devices: [{name: d, driver: shm, path: d.shm, timeout: 10s}]")
	start(t, "simhw", "--rig", rig, "--probability", "0.5").await("Ready")
	random := run(t, scenario, "--lockstep", "--rig", rig, "--replications", "8", "--repeat-check", "12")
	if w := random.Warnings; len(w) != 1 || w[0].Code != "not_repeatable" {
		t.Errorf("warnings %v, want not_repeatable", w)
	}
}

func TestTooManyMinesOrShipsAreRefusedWithTheirLimit(t *testing.T) {
	const types = "mine_types: {t: {encounter_range: 150, actuation_range: 40, hardware: true}}\n"
	groups := "groups:\n"
	for i := range 200 {
		groups += fmt.Sprintf("  - {name: g%d, count: 10000, route: [[0, 0], [100, 0]], speed: 5}\n", i)
	}
	field := "  - {name: %s, type: t, count: 3000000, area: [[0, 0], [9000, 0], [0, 9000]]}\n"
	crowd := "mines: [{name: m, type: t, at: [0, 0]}]\ngroups: [{name: g, count: %d, spacing: 0, route: [[-200, 0], [200, 0]], speed: 5}]"
	for text, words := range map[string][]string{
		"fields:\n" + fmt.Sprintf(field+field, "f", "g"): {"s.yaml:4", "6000000 mines", "limit is 5000000"},
		groups:                   {"s.yaml:103", "2000000 ships", "limit is 1000000"},
		fmt.Sprintf(crowd, 1025): {"s.yaml", `mine "m"`, "10.0 s", "1025", "1024"},
	} {
		start(t, "validate", save(t, t.TempDir(), "s.yaml", types+text)).expect(2, words...)
	}
	start(t, "validate", save(t, t.TempDir(), "s.yaml", types+fmt.Sprintf(crowd, 1024))).expect(0)
}
