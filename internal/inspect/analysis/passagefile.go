package analysis

import (
	"bufio"
	"bytes"
	"database/sql"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"

	"modernc.org/sqlite/vtab"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// The places of some columns of passages.csv.
const (
	replicationColumn = 0
	mineColumn        = 1
	shipColumn        = 2
	deciderColumn     = 7
	actuationsColumn  = 8
	planColumn        = 9
)

// passagesPath returns that of the run's passages.csv, or "" unless it is whole.
func (s *Story) passagesPath() string {
	dir, name := filepath.Split(s.Log.Path)
	_, errSummary := os.Stat(filepath.Join(dir, "summary.json")) // it is written once the passages are whole
	_, errTable := os.Stat(filepath.Join(dir, "passages.csv"))
	if errSummary != nil || errTable != nil || s.summary == nil || name != runlog.FileName {
		return ""
	}
	return filepath.Join(dir, "passages.csv")
}

// A passageReader reads passages.csv a row at a time, and converts only the cells that are asked
// for. It is a cursor of SQLite's, so that a query reads no further than it needs, and stores nothing.
type passageReader struct {
	story   *Story
	file    *os.File
	in      *bufio.Reader
	columns int
	cells   [][]byte
	row     int64
	eof     bool
	texts   map[string]any // by cell
	wanted  []condition
}

// A condition is the cell that a row must have. SQLite checks it again.
type condition struct {
	column int
	cell   string
}

func (s *Story) openPassages() (*passageReader, error) {
	file, err := os.Open(s.passagesPath())
	r := &passageReader{story: s, file: file, in: bufio.NewReaderSize(nil, 64<<10), columns: planColumn, texts: map[string]any{}}
	if len(s.Scenario.Plans) > 0 {
		r.columns++
	}
	return r, err
}

// Filter starts from the top. The digits of columns say which must equal the values.
func (r *passageReader) Filter(_ int, columns string, values []vtab.Value) error {
	r.wanted, r.row, r.eof = nil, 0, false
	for i, value := range values {
		column := int(columns[i] - '0')
		if n, whole := value.(int64); whole && column == replicationColumn {
			r.wanted = append(r.wanted, condition{column, strconv.FormatInt(n, 10)})
		} else if text, isText := value.(string); isText && column != replicationColumn {
			r.wanted = append(r.wanted, condition{column, strings.TrimLeft(text, "'")})
		}
	}
	if _, err := r.file.Seek(0, io.SeekStart); err != nil {
		return err
	}
	r.in.Reset(r.file)
	_, _ = r.in.ReadSlice('\n') // the header; Next meets any error again
	return r.Next()
}

func (r *passageReader) Next() error {
	for {
		line, err := r.in.ReadSlice('\n')
		if r.eof = errors.Is(err, io.EOF) && len(line) == 0; r.eof {
			return nil
		}
		if r.row++; err == nil || errors.Is(err, io.EOF) {
			err = r.split(bytes.TrimRight(line, "\r\n"))
		}
		if err != nil {
			return fmt.Errorf("%s:%d: %w (move it away, and the log gives the passages)", r.file.Name(), r.row+1, err)
		}
		if !slices.ContainsFunc(r.wanted, func(c condition) bool { return string(bytes.TrimLeft(r.cells[c.column], "'")) != c.cell }) {
			return nil
		}
	}
}

func (r *passageReader) split(line []byte) error {
	r.cells = r.cells[:0]
	if bytes.IndexByte(line, '"') >= 0 {
		cells, err := csv.NewReader(bytes.NewReader(line)).Read()
		if err != nil {
			return err
		}
		for _, cell := range cells {
			r.cells = append(r.cells, []byte(cell))
		}
	} else {
		start := 0
		for i, b := range line {
			if b == ',' {
				r.cells, start = append(r.cells, line[start:i]), i+1
			}
		}
		r.cells = append(r.cells, line[start:])
	}
	if len(r.cells) != r.columns {
		return csv.ErrFieldCount
	}
	return nil
}

func (r *passageReader) Column(i int) (vtab.Value, error) {
	switch cell := r.cells[i]; i {
	case replicationColumn, actuationsColumn:
		return strconv.ParseInt(string(cell), 10, 64)
	case mineColumn, shipColumn, deciderColumn, planColumn:
		text, known := r.texts[string(cell)]
		if !known {
			text = r.story.uncell(string(cell))
			r.texts[string(cell)] = text
		}
		return text, nil
	default:
		return strconv.ParseFloat(string(cell), 64)
	}
}

func (r *passageReader) Eof() bool             { return r.eof } //nolint:revive // the name is SQLite's
func (r *passageReader) Rowid() (int64, error) { return r.row, nil }
func (r *passageReader) Close() error          { return r.file.Close() }

// uncell undoes results.Cell, unless the apostrophe is a name's own.
func (s *Story) uncell(cell string) string {
	if s.knows(cell) || slices.ContainsFunc(s.Scenario.Plans, func(p scenario.Plan) bool { return p.Name == cell }) {
		return cell
	}
	return strings.TrimPrefix(cell, "'")
}

// A passageTable is the file as a virtual table.
type passageTable struct {
	story  *Story
	schema string
	exact  bool // the query compares texts byte by byte
}

// passageTables hands each table to SQLite, which knows one module for all connections.
var passageTables sync.Map

type passageModule struct{}

var registerPassages = sync.OnceValue(func() error { return vtab.RegisterModule((*sql.DB)(nil), "passages_file", passageModule{}) })

func (m passageModule) Create(c vtab.Context, args []string) (vtab.Table, error) {
	return m.Connect(c, args)
}

func (passageModule) Connect(c vtab.Context, args []string) (vtab.Table, error) {
	t, known := passageTables.Load(args[len(args)-1])
	if !known {
		return nil, errors.New("no such file of passages")
	}
	return t.(*passageTable), c.Declare(t.(*passageTable).schema)
}

func (t *passageTable) BestIndex(info *vtab.IndexInfo) error {
	info.EstimatedCost, info.EstimatedRows = 1e6, 1e6
	for i, c := range info.Constraints {
		if t.exact && c.Usable && c.Op == vtab.OpEQ && slices.Contains([]int{replicationColumn, mineColumn, shipColumn, deciderColumn, planColumn}, c.Column) {
			info.Constraints[i].ArgIndex, info.IdxStr = len(info.IdxStr), info.IdxStr+strconv.Itoa(c.Column)
			info.EstimatedCost /= 2
		}
	}
	return nil
}

func (t *passageTable) Open() (vtab.Cursor, error) { return t.story.openPassages() }
func (t *passageTable) Disconnect() error          { return nil }
func (t *passageTable) Destroy() error             { return nil }
