package analysis

import (
	"context"
	"crypto/rand"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"modernc.org/sqlite"

	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// schemaVersion is an exported database's user_version.
const schemaVersion = 1

// A database is one connection to SQLite.
type database struct {
	pool *sql.DB
	*sql.Conn
}

// create makes the tables, empty. Without a path SQLite keeps them in memory, and in a nameless file once they are large.
func create(ctx context.Context, path string, tables []Table) (*database, error) {
	pool, err := sql.Open("sqlite", "file:"+(&url.URL{Path: path}).EscapedPath())
	if err != nil {
		return nil, err
	}
	db := &database{pool: pool}
	if db.Conn, err = pool.Conn(ctx); err != nil {
		return nil, errors.Join(err, pool.Close())
	}
	script := fmt.Sprintf("PRAGMA journal_mode=OFF; PRAGMA synchronous=OFF; PRAGMA cache_size=-131072; PRAGMA user_version=%d;", schemaVersion)
	for _, t := range tables {
		script += t.schema() + ";"
	}
	if _, err := db.ExecContext(ctx, script); err != nil {
		return nil, errors.Join(err, db.close())
	}
	return db, nil
}

func (t Table) schema() string {
	var columns []string
	for _, name := range t.Columns {
		columns = append(columns, `"`+strings.ReplaceAll(name, `"`, `""`)+`"`+affinity(name))
	}
	return fmt.Sprintf("CREATE TABLE %s (%s)", t.Name, strings.Join(columns, ", "))
}

// affinity makes names text, so that a ship whose name is a number can be found by that number.
func affinity(column string) string {
	if slices.Contains([]string{"case", "signal", "name", "ship", "mine", "plan", "object", "federate"}, column) {
		return " TEXT"
	}
	return ""
}

func (db *database) close() error { return errors.Join(db.Close(), db.pool.Close()) }

// load fills a table from a source of rows.
func (db *database) load(ctx context.Context, t Table, source func(see func([]any) error) error) error {
	ctx = context.WithoutCancel(ctx) // the source heeds it; the driver would start a goroutine for each row
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	insert, err := tx.PrepareContext(ctx, fmt.Sprintf("INSERT INTO %s VALUES (?%s)", t.Name, strings.Repeat(",?", len(t.Columns)-1)))
	if err == nil {
		err = source(func(row []any) error {
			_, err := insert.ExecContext(ctx, row...)
			return err
		})
	}
	return errors.Join(err, tx.Commit())
}

// WriteSQLite writes these tables into an empty file.
func (s *Story) WriteSQLite(ctx context.Context, path string, tables []Table, at time.Duration) error {
	db, err := create(ctx, path, tables)
	if err != nil {
		return err
	}
	for _, t := range tables {
		if err == nil {
			err = db.load(ctx, t, func(see func([]any) error) error { return s.Rows(ctx, t, at, see) })
		}
	}
	return errors.Join(err, db.close())
}

// guard lets statements only read.
func (db *database) guard() error {
	pragmas := []string{"table_info", "table_xinfo", "table_list", "function_list", "user_version"}
	return db.Raw(func(c any) error {
		authorizer, ok := c.(sqlite.AuthorizerRegisterer)
		if !ok {
			return errors.New("this SQLite cannot be made read-only")
		}
		return authorizer.RegisterAuthorizer(func(action sqlite.AuthorizerActionCode, name, value, _, _ string) sqlite.AuthorizerReturnCode {
			switch {
			case action == sqlite.AuthRead, action == sqlite.AuthSelect, action == sqlite.AuthFunction, action == sqlite.AuthRecursive:
			case action == sqlite.AuthPragma && slices.Contains(pragmas, strings.ToLower(name)) && (value == "" || !strings.EqualFold(name, "user_version")):
			default:
				return sqlite.AuthorizerDeny
			}
			return sqlite.AuthorizerOK
		})
	})
}

var (
	notCode         = regexp.MustCompile(`(?s)'[^']*'|"[^"]*"|\x60[^\x60]*\x60|\[[^]]*]|--[^\n]*|/\*.*?(\*/|$)`) // quotes and comments
	secondStatement = regexp.MustCompile(`[^\s;][\s;]*;\s*[^\s;]`)
)

// Query runs one statement of read-only SQL, and fills only the tables that it names. An error
// of the query's is marked as refused. It returns as soon as ctx ends.
func (s *Story) Query(ctx context.Context, query string, at time.Duration, out Format) error {
	if secondStatement.MatchString(notCode.ReplaceAllString(query, " ")) { // the driver would show only the last one's rows
		return refusal.Mark(errors.New("a query is one statement, and may only read"))
	}
	if err := s.checkColumnCase(query); err != nil {
		return refusal.Mark(err)
	}
	done := make(chan error, 1)
	// The driver cannot interrupt SQLite between two rows.
	go func() { done <- s.query(ctx, query, at, out) }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func wordsOf(query string) []string {
	return strings.FieldsFunc(strings.ToLower(query), func(r rune) bool { return r != '_' && (r < 'a' || r > 'z') && (r < '0' || r > '9') })
}

// named returns the tables that a query names, as often as it does.
func (s *Story) named(query string) (names []string) {
	tables := s.Tables()
	return slices.DeleteFunc(wordsOf(query), func(word string) bool {
		return !slices.ContainsFunc(tables, func(t Table) bool { return t.Name == word })
	})
}

// ReadFor reads as much of the log as a query needs. It reports whether the query names a table of events or passages.
func (s *Story) ReadFor(ctx context.Context, query string) (detailed bool, err error) {
	named := s.named(query)
	only := func(these ...string) bool {
		return !slices.ContainsFunc(named, func(name string) bool { return !slices.Contains(these, name) })
	}
	s.eventless = only("outcomes", "risk", "run", "warnings", "trace")
	if detailed = !s.eventless; s.Log.Closed() && !s.Log.Run.Live && slices.Contains(named, "passages") {
		s.Log.Each(runlog.TopicSummary, func(m *mcap.Message) bool {
			s.take(m)
			return false
		})
		if s.passagesPath() != "" && only("passages") {
			return true, nil
		}
		s.eventless = s.passagesPath() != "" && only("passages", "outcomes", "risk", "run")
	}
	return detailed, s.Read(ctx)
}

// link makes the table of passages a view of their file. Only a query that scans them once can do
// without a copy: SQLite makes no index on such a table, so a join would read it for every row of the other.
func (s *Story) link(ctx context.Context, db *database, t Table, query string) (linked bool, err error) {
	words := wordsOf(query)
	if t.Name != "passages" || s.passagesPath() == "" || len(s.named(query)) > 1 || slices.Contains(words, "with") || slices.Contains(words, "join") {
		return false, nil
	}
	id := rand.Text()
	passageTables.Store("id"+id, &passageTable{s, t.schema(), !slices.Contains(words, "collate")})
	defer passageTables.Delete("id" + id)
	_, err = db.ExecContext(ctx, "DROP TABLE passages; CREATE VIRTUAL TABLE passages USING passages_file(id"+id+")")
	return true, err
}

func (s *Story) query(ctx context.Context, query string, at time.Duration, out Format) error {
	if err := registerPassages(); err != nil {
		return err
	}
	db, err := create(ctx, "", s.Tables())
	if err != nil {
		return err
	}
	defer db.close()
	words := wordsOf(query)
	for _, t := range s.Tables() {
		if !slices.Contains(words, t.Name) {
			continue
		}
		linked, err := s.link(ctx, db, t, query)
		if !linked {
			err = db.load(ctx, t, func(see func([]any) error) error { return s.Rows(ctx, t, at, see) })
		}
		if err != nil {
			return err
		}
	}
	if err := db.guard(); err != nil {
		return err
	}
	return db.Raw(func(c any) error {
		rows, err := c.(driver.QueryerContext).QueryContext(ctx, query, nil)
		if err != nil {
			return refused(err)
		}
		defer rows.Close()
		return pass(rows, out)
	})
}

func pass(rows driver.Rows, out Format) error {
	values, row := make([]driver.Value, len(rows.Columns())), make([]any, len(rows.Columns()))
	for first := true; ; first = false {
		err := rows.Next(values)
		if err != nil && !errors.Is(err, io.EOF) {
			return refused(err)
		}
		if first {
			out.Begin(rows.Columns())
		}
		if err != nil {
			return out.End()
		}
		for i, v := range values {
			row[i] = v
		}
		if err := out.Row(row); err != nil {
			return err
		}
	}
}

func refused(err error) error {
	if text := err.Error(); strings.Contains(text, "not authorized") || strings.Contains(text, "authorization denied") {
		err = fmt.Errorf("%w: a query may only read", err)
	} else if strings.Contains(text, "no such") {
		err = fmt.Errorf("%w; 'tidelock query RUN' lists tables and columns", err)
	}
	return refusal.Mark(err)
}
