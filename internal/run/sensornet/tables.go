package sensornet

import (
	"bufio"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"

	"github.com/tidelock/tidelock/encounter/sensor"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/store/results"
)

// A table is a CSV file that several federates add rows to.
type table struct {
	mu   sync.Mutex
	file *os.File
	text *bufio.Writer
}

func newTable(path, header string) (*table, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, fmt.Errorf("%w (choose another --out)", textfile.Explain(path, err))
	}
	t := &table{file: file, text: bufio.NewWriter(file)}
	_, err = t.text.WriteString(header + "\n")
	return t, err
}

func (t *table) add(values ...any) {
	row := make([]string, len(values))
	for i, v := range values {
		if f, ok := v.(float64); ok {
			row[i] = strconv.FormatFloat(math.Round(f*1e3)/1e3+0, 'f', 3, 64) // adding zero drops the sign of -0
		} else {
			row[i] = results.Cell(fmt.Sprint(v))
		}
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	_, _ = t.text.WriteString(strings.Join(row, ",") + "\n") // the error stays until close
}

func (t *table) close() error { return errors.Join(t.text.Flush(), t.file.Close()) }

// Record has the run write detections.csv and tracks.csv into a folder. It overwrites neither.
func (n *Net) Record(dir string) (finish func() error, err error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, textfile.Explain(dir, err)
	}
	detections, err := newTable(filepath.Join(dir, "detections.csv"), "time_s,sensor,tag,entity,type,x_m,y_m,z_m,result")
	if err != nil {
		return nil, err
	}
	tracks, err := newTable(filepath.Join(dir, "tracks.csv"), "routing,track,entity,updated_s,x_m,y_m,vx_m_s,vy_m_s,error_m,hits,types,priority,hunter,state")
	if err != nil {
		return nil, errors.Join(err, detections.close())
	}
	n.Heard = func(d *sensor.Detection) {
		detections.add(d.Time.Seconds(), d.Sensor, d.Tag, d.Name, d.Type, d.Location[0], d.Location[1], d.Location[2], d.Result)
	}
	n.Ended = func(routing int, t *sensor.Track, types []string, k Tasking) {
		var odds []string
		for i, kind := range types {
			odds = append(odds, fmt.Sprintf("%s=%.3f", kind, t.Types[i]))
		}
		tracks.add(routing, t.Number, t.Name, t.Updated.Seconds(), t.Location[0], t.Location[1], t.Velocity[0], t.Velocity[1], t.Error, t.Hits,
			strings.Join(odds, " "), k.Priority, k.Hunter, k.State)
	}
	return func() error { return errors.Join(detections.close(), tracks.close()) }, nil
}
