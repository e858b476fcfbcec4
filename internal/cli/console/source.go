package console

import (
	"fmt"
	"os"
	"strings"

	"github.com/tidelock/tidelock/internal/base/refusal"
)

// WriteSource writes a file that the program carries, or prints it if the path is empty.
// It replaces only an earlier copy, which it knows by its beginning.
func WriteSource(path, text, beginning string) error {
	if path == "" {
		_, err := fmt.Print(text)
		return err
	}
	if old, _ := os.ReadFile(path); len(old) > 0 && !strings.HasPrefix(string(old), beginning) {
		return refusal.Mark(fmt.Errorf("%s: holds something else, and is left as it is (choose another name)", path))
	}
	return refusal.Mark(os.WriteFile(path, []byte(text), 0o666))
}
