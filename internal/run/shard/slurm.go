package shard

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/textfile"
)

// A Job is a campaign or a test for Slurm. All its paths are absolute, and the same on every node.
type Job struct {
	Program string   // tidelock
	Run     []string // each shard's command, run or test, and its arguments but for --shard and --out
	Shards  int
	Dir     string
	Options []string // for sbatch
}

// A shard gets its name only when it is whole. Each attempt has a folder of its own, so
// one that Slurm requeues, or that is killed, is in nobody's way.
const shardScript = `#!/bin/sh
# Runs one shard: the one that the argument names, or else this task of the array.
set -eu
cd %s
shard=${1:-$SLURM_ARRAY_TASK_ID}
[ ! -d "shards/$shard" ] || exit 0
attempt=attempts/$shard.$(hostname).$$.$(date +%%s)
%s --shard "$shard/%d" --out "$attempt"%s
[ -d "shards/$shard" ] || mv "$attempt" "shards/$shard"
`

const mergeScript = `#!/bin/sh
# Runs each shard again that is not whole, from the rig runs that are stored, and merges all.
set -eu
cd %s
shard=0
while [ $shard -lt %d ]; do
	[ -d shards/$shard ] || sh shard.sh $shard || true
	shard=$((shard + 1))
done
[ -f summary.json ] || rm -f run.mcap passages.csv
%s merge shards/* --out .
`

var plainWord = regexp.MustCompile(`^[\w./:=,@%+-]+$`)

func quote(words ...string) string {
	words = slices.Clone(words)
	for i, w := range words {
		if !plainWord.MatchString(w) {
			words[i] = "'" + strings.ReplaceAll(w, "'", `'\''`) + "'"
		}
	}
	return strings.Join(words, " ")
}

// Prepare writes the scripts into a new folder, or takes one whose unfinished job has the same.
// It returns the shards that have yet to run.
func (j *Job) Prepare() (missing []int, err error) {
	var onFailure string
	if j.Run[0] == "test" { // a shard whose cases fail is whole all the same
		onFailure = ` || grep -qs '"ended": "duration"' "$attempt/summary.json"`
	}
	scripts := map[string]string{
		"shard.sh": fmt.Sprintf(shardScript, quote(j.Dir), quote(append([]string{j.Program}, j.Run...)...), j.Shards, onFailure),
		"merge.sh": fmt.Sprintf(mergeScript, quote(j.Dir), j.Shards, quote(j.Program)),
	}
	entries, _ := os.ReadDir(j.Dir) // making it says what is wrong
	earlier, _ := os.ReadFile(filepath.Join(j.Dir, "shard.sh"))
	switch {
	case textfile.Exists(filepath.Join(j.Dir, "summary.json")):
		return nil, fmt.Errorf("--out %s: the folder holds a finished run, and a run never overwrites (choose another)", j.Dir)
	case len(entries) > 0 && string(earlier) != scripts["shard.sh"]:
		return nil, fmt.Errorf("--out %s: the folder is not empty, and not that of the same submit (choose another)", j.Dir)
	}
	for _, sub := range []string{"shards", "attempts", "slurm"} {
		err = errors.Join(err, os.MkdirAll(filepath.Join(j.Dir, sub), 0o777))
	}
	for name, text := range scripts {
		if path := filepath.Join(j.Dir, name); err == nil && !textfile.Exists(path) {
			err = os.WriteFile(path, []byte(text), 0o777)
		}
	}
	for i := range j.Shards {
		if !textfile.Exists(filepath.Join(j.Dir, "shards", strconv.Itoa(i))) {
			missing = append(missing, i)
		}
	}
	return missing, err
}

// SubmitShards submits these as a job array, and returns its id.
func (j *Job) SubmitShards(ctx context.Context, shards []int) (id string, err error) {
	var ranges []string
	for len(shards) > 0 {
		n := 1
		for n < len(shards) && shards[n] == shards[0]+n {
			n++
		}
		ranges, shards = append(ranges, fmt.Sprintf("%d-%d", shards[0], shards[n-1])), shards[n:]
	}
	return j.sbatch(ctx, "shard.sh", "slurm/shard-%a.%A.out", "--array="+strings.Join(ranges, ","))
}

// SubmitMerge submits the job that merges once the array, if there is one, has ended in whatever way.
// With wait it returns when that job has, and with an error too if it has failed.
func (j *Job) SubmitMerge(ctx context.Context, array string, wait bool) (id string, err error) {
	var flags []string
	if array != "" {
		flags = append(flags, "--dependency=afterany:"+array)
	}
	if wait {
		flags = append(flags, "--wait")
	}
	return j.sbatch(ctx, "merge.sh", "slurm/merge.%j.out", flags...)
}

var jobID = regexp.MustCompile(`(?m)^(?:Submitted batch job )?(\d+)(;.*)?$`)

// sbatch puts the user's options after those that they may change, and before those that the job rests on.
func (j *Job) sbatch(ctx context.Context, script, output string, flags ...string) (id string, err error) {
	usual := []string{"--job-name=tidelock-" + strings.TrimSuffix(script, ".sh"), "--output=" + output}
	cmd := exec.CommandContext(ctx, "sbatch", slices.Concat(usual, j.Options, []string{"--parsable", "--chdir=" + j.Dir}, flags, []string{filepath.Join(j.Dir, script)})...)
	var complaint bytes.Buffer
	cmd.Stderr = &complaint
	answer, err := cmd.Output()
	if found := jobID.FindSubmatch(answer); found != nil {
		return string(found[1]), err
	}
	if ctx.Err() != nil {
		return "", context.Cause(ctx)
	}
	cause := strings.TrimSpace(complaint.String() + string(answer))
	if cause == "" {
		cause = fmt.Sprint("it gave no job id: ", err)
	}
	return "", refusal.Mark(fmt.Errorf("sbatch has not taken %s: %s", script, cause))
}
