package evolved_test

import (
	"context"
	"log"
	"strings"
	"testing"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/evolved"
	"github.com/tidelock/tidelock/internal/base/testenv"
)

func TestAMissingJavaIsExplained(t *testing.T) {
	t.Setenv("JAVA_HOME", t.TempDir())
	if _, err := evolved.Start(t.Context(), evolved.Config{ClassPath: "rti.jar"}); err == nil || !strings.Contains(err.Error(), "install a JDK") {
		t.Error(err)
	}
}

func TestAClassPathWithoutAnRTIIsExplained(t *testing.T) {
	testenv.Program(t, "javac")
	if _, err := evolved.Start(t.Context(), evolved.Config{ClassPath: t.TempDir()}); err == nil || !strings.Contains(err.Error(), "must hold an RTI") {
		t.Error(err)
	}
}

func Example() {
	ctx := context.Background()
	modules, err := hla.ReadModules("exercise.xml")
	if err != nil {
		log.Fatal(err)
	}
	model, err := hla.Merge(modules...)
	if err != nil {
		log.Fatal(err)
	}
	rti, err := evolved.Start(ctx, evolved.Config{ClassPath: "portico.jar", Options: []string{"-Dportico.connection=jvm"}})
	if err != nil {
		log.Fatal(err)
	}
	defer rti.Close()
	if federate, err := rti.Join(ctx, "Exercise", "observer", model); err == nil {
		defer federate.Resign()
	}
}
