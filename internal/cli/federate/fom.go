package federate

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/connect/federation"
)

type fomCmd struct {
	Files     []string `arg:"" optional:"" name:"file" help:"Modules, or folders of them: IEEE 1516-2000, -2010 or -2025 XML, or HLA 1.3 FED. Default: Tidelock's own."`
	SOM       string   `name:"som" placeholder:"FILE" help:"Write a SOM to this new file: the chosen part, or else everything."`
	Publish   []string `placeholder:"CLASS" help:"Choose a class, or CLASS.ATTRIBUTE, for the SOM to publish."`
	Subscribe []string `placeholder:"CLASS" help:"Choose one for the SOM to subscribe to."`
	JSON      bool     `help:"Print the classes as JSON, and nothing else on standard output."`
}

func (fomCmd) Help() string {
	return "Examples:\n\n\ttidelock fom rpr2/*.xml\n\ttidelock fom rpr2/*.xml --som som.xml --subscribe SurfaceVessel.Spatial,MunitionDetonation"
}

func (c *fomCmd) Run() error {
	defer console.QuitOnInterrupt()()
	modules, err := federation.ReadModules(c.Files)
	if err != nil {
		return refusal.Mark(err)
	}
	if len(c.Files) == 0 {
		modules = append(modules, federation.Builtin)
	}
	model, err := hla.Merge(modules...)
	if err != nil {
		return refusal.Mark(err)
	}
	for _, w := range model.Warnings {
		console.Warn("fom", w)
	}
	if c.SOM != "" {
		if model, err = c.writeSOM(model); err != nil {
			return refusal.Mark(err)
		}
	} else if len(c.Publish)+len(c.Subscribe) > 0 {
		return refusal.Mark(errors.New("--publish and --subscribe choose the parts of a SOM: add --som FILE"))
	}
	if c.JSON {
		return console.PrintJSON(map[string]any{
			"objects": declared(model.Objects), "interactions": declared(model.Interactions),
			"dimensions": model.Dimensions, "warnings": append([]string{}, model.Warnings...),
		})
	}
	attributes, parameters := printClasses(model.Objects), printClasses(model.Interactions)
	for _, name := range slices.Sorted(maps.Keys(model.Dimensions)) {
		fmt.Printf("dimension %s: 0 to %d\n", console.Printable(name), model.Dimensions[name])
	}
	fmt.Printf("\n%d object classes with %d attributes, %d interaction classes with %d parameters\n", len(model.Objects), attributes, len(model.Interactions), parameters)
	if c.SOM != "" {
		fmt.Println("Written to", c.SOM)
	}
	return nil
}

// writeSOM returns the model that the SOM holds.
func (c *fomCmd) writeSOM(model *hla.Model) (*hla.Model, error) {
	if len(c.Publish)+len(c.Subscribe) == 0 {
		c.Subscribe = slices.AppendSeq(slices.Collect(maps.Keys(model.Objects)), maps.Keys(model.Interactions))
	}
	text, err := model.SOM(strings.TrimSuffix(filepath.Base(c.SOM), ".xml"), c.Publish, c.Subscribe)
	if err != nil {
		return nil, err
	}
	f, err := os.OpenFile(c.SOM, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err == nil {
		_, err = f.Write(text)
		err = cmp.Or(err, f.Close())
	}
	if err != nil {
		return nil, textfile.Explain(c.SOM, err)
	}
	return hla.ParseModel(c.SOM, text)
}

func declared(classes map[string]*hla.Class) map[string][]string {
	names := map[string][]string{}
	for name, class := range classes {
		names[name] = []string{}
		for _, m := range class.Members {
			names[name] = append(names[name], m.Name)
		}
	}
	return names
}

// printClasses prints a tree, and returns the number of members in it.
func printClasses(classes map[string]*hla.Class) (members int) {
	path := func(name string) []string { return strings.Split(name, ".") }
	for _, name := range slices.SortedFunc(maps.Keys(classes), func(a, b string) int { return slices.Compare(path(a), path(b)) }) {
		depth := strings.Count(name, ".")
		indent := strings.Repeat("  ", depth)
		fmt.Println(indent + console.Printable(path(name)[depth]))
		for _, m := range classes[name].Members {
			fmt.Println(indent + "  - " + console.Printable(strings.TrimSuffix(m.Name+": "+m.DataType, ": ")))
			members++
		}
	}
	return members
}
