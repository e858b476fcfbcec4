package hardware

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/cli/console"
)

// generatedMark is in the first line of every file that the command writes.
const generatedMark = "Written by 'tidelock firmware'"

type firmwareCmd struct {
	Rig    string `required:"" placeholder:"FILE" help:"The rig that has the device."`
	Device string `placeholder:"NAME" help:"The device. Default: the rig's only one."`
	Lang   string `default:"c" enum:"c,python" help:"c for one header, or python for one module."`
	Out    string `default:"." placeholder:"DIR" help:"The folder to write it to."`
	JSON   bool   `help:"Print the file's path as JSON."`
}

func (firmwareCmd) Help() string {
	return "The file has the device's fields, its framing and its checksum, fills in the echoes, and says when the executive has stalled.\n\n" +
		"Example:\n\n\ttidelock firmware --rig rig.yaml --device board --lang c --out src"
}

func (c *firmwareCmd) Run() error {
	path, err := c.write()
	switch {
	case err != nil:
		return refusal.Mark(err)
	case c.JSON:
		return console.PrintJSON(map[string]string{"file": path})
	}
	_, err = fmt.Printf("Wrote %s.\n", path)
	return err
}

func (c *firmwareCmd) write() (path string, err error) {
	rig, err := drivers.LoadRig(c.Rig)
	if err != nil {
		return "", err
	}
	var names []string
	for _, d := range rig.Devices {
		names = append(names, d.Name)
	}
	at := slices.Index(names, c.Device)
	switch {
	case c.Device == "" && len(names) == 1:
		at = 0
	case c.Device == "":
		return "", fmt.Errorf("%s has %s: choose one with --device%s", c.Rig, console.Plural(len(names), "device"), textfile.Suggest("", names))
	case at < 0:
		return "", fmt.Errorf("%s has no device %q%s", c.Rig, c.Device, textfile.Suggest(c.Device, names))
	}
	name, text, err := rig.Devices[at].Firmware(c.Lang)
	if err != nil {
		return "", err
	}
	path = filepath.Join(c.Out, name)
	old, _ := os.ReadFile(path) // WriteFile reports a file that cannot be written
	if first, _, _ := bytes.Cut(old, []byte("\n")); len(old) > 0 && !bytes.Contains(first, []byte(generatedMark)) {
		return "", fmt.Errorf("%s: holds something else, and is left as it is (choose another folder with --out)", path)
	}
	if err := os.MkdirAll(c.Out, 0o777); err != nil {
		return "", textfile.Explain(c.Out, err)
	}
	if err := os.WriteFile(path, text, 0o666); err != nil {
		return "", textfile.Explain(path, err)
	}
	return path, nil
}
