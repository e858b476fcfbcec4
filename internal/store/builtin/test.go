package builtin

import (
	"os"

	"github.com/tidelock/tidelock/internal/store/schema"
)

// TestFile is the built-in test's name in the folder that WriteTest makes.
const TestFile = "test.yaml"

// WriteTest writes the built-in test into a temporary folder, which the caller removes.
func WriteTest() (dir string, err error) {
	if dir, err = os.MkdirTemp("", "tidelock-test-"); err == nil {
		err = os.CopyFS(dir, schema.Files)
	}
	return dir, err
}
