package dataset

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"koopd/internal/dataset/roles"
	"koopd/internal/dataset/table"
	"koopd/internal/fault"
)

// Files returns the next file, or io.EOF after the last.
type Files func() (name string, r io.Reader, err error)

// One returns the Files of a single, nameless file.
func One(r io.Reader) Files {
	done := false
	return func() (string, io.Reader, error) {
		if done {
			return "", nil, io.EOF
		}
		done = true
		return "", r, nil
	}
}

// Tables is a Source of the rows of tables, in any of the formats. It reads its
// files only during OpenTables and Next.
type Tables struct {
	files    Files
	settings *settings
	first    *roles.Assignment
	opened   int
	pipeline pipeline
	file     file
	err      error
}

// file is the file that is being read, and the table of its current run.
type file struct {
	upload *upload
	// label names the file in messages, if it needs a name.
	label string
	// warned holds the warnings about its runs, so that each is given once.
	warned map[string]bool
	run
}

type run struct {
	name     string // for messages
	intake   intake
	part     part
	begun    bool
	used     int // rows
	hadEmpty bool
}

// OpenTables reads the head of the first file, which settles the schema. The
// other files are matched to it by the names of their columns.
//
// It fails, as Next does, with fault.Malformed if a file is damaged or no table,
// fault.Unusable if it does not suit the options, and fault.TooLarge past a limit.
func OpenTables(files Files, o Options) (*Tables, error) {
	s, err := o.settle()
	if err != nil {
		return nil, err
	}
	t := &Tables{files: files, settings: s, pipeline: pipeline{settings: s, splitter: splitter{untimed: "pass time=none and dt"}}}
	if err := t.openFile(); errors.Is(err, io.EOF) {
		return nil, fault.New(fault.Unusable, "there is no file; send at least one table")
	} else if err != nil {
		t.Close()
		return nil, err
	}
	return t, nil
}

// Schema implements Source.
func (t *Tables) Schema() Schema { return t.pipeline.schema }

// Report implements Source. The columns, and warnings about them, are there from the start.
func (t *Tables) Report() Report { return t.pipeline.splitter.report }

// Gaps serves the function of that name.
func (t *Tables) Gaps() []Gap { return t.pipeline.splitter.gaps }

// Close waits for the goroutines that parse. It must not run during Next.
func (t *Tables) Close() {
	t.closeFile()
	if t.err == nil {
		t.err = errors.New("the tables are closed")
	}
}

// Next implements Source.
func (t *Tables) Next() (Chunk, error) {
	for t.err == nil {
		chunk, err := t.nextChunk()
		switch {
		case errors.Is(err, io.EOF):
			t.err = t.nextTable()
		case err != nil:
			t.err = t.inFile(err)
		case len(chunk.Values) > 0:
			return chunk, nil
		}
	}
	return Chunk{}, t.err
}

// nextChunk returns the file's next rows, which may be none.
func (t *Tables) nextChunk() (Chunk, error) {
	f := &t.file
	if !f.begun {
		f.begun = true
		t.allowShortInputs()
		if err := t.pipeline.begin(f.part, f.intake.start()); err != nil {
			return Chunk{}, err
		}
	}
	chunk, err := t.pipeline.next()
	f.used += len(chunk.Values) / t.Schema().Width()
	return chunk, err
}

// allowShortInputs keeps the last sample of a run that has no inputs. A model with
// feedthrough would need them, and resampling holds inputs anyway.
func (t *Tables) allowShortInputs() {
	current := t.file.intake.table
	a := current.roles
	if len(a.Inputs) == 0 || len(a.Next) > 0 || t.settings.Feedthrough || t.file.part.resampled {
		return
	}
	current.reader = &table.ShortInputs{
		Reader: current.reader, States: len(a.State), Episodes: len(a.Episode),
		Found: func() { t.pipeline.splitter.report.ShortInputs = true },
	}
}

func fileLabel(name string) string { return "file " + strconv.Quote(table.Shorten(name, 100)) }

func (t *Tables) inFile(err error) error {
	if t.file.name == "" {
		return err
	}
	return fmt.Errorf("%s: %w", t.file.name, err)
}

// warn adds a warning about the current table. These may fill only half the report, to leave room for warnings about all the data.
func (t *Tables) warn(text string) {
	if len(t.pipeline.splitter.report.Warnings) < maxWarnings/2 && !t.file.warned[text] {
		t.file.warned[text] = true
		t.pipeline.splitter.warn("%v", t.inFile(errors.New(text)))
	}
}

func (t *Tables) skipEmpty(line int) {
	f, a := &t.file, t.file.intake.table.roles
	count(&t.pipeline.splitter.report.Dropped, EmptyRow, func() string { return t.pipeline.splitter.place(line) })
	if !f.hadEmpty && len(a.Time)+len(a.Next)+len(a.Episode) == 0 {
		t.pipeline.splitter.warn("empty rows (first at %s) were skipped; if they part episodes, add an episode column, and if they are lost samples, write NaN", t.pipeline.splitter.place(line))
	}
	f.hadEmpty = true
}

func (t *Tables) closeFile() {
	if table := t.file.intake.table; table != nil {
		table.reader.Close()
	}
}

// openFile opens the next file and its first table, or returns io.EOF after the last.
func (t *Tables) openFile() error {
	t.closeFile()
	name, r, err := t.files()
	if err == io.EOF { //nolint:errorlint // mime/multipart wraps it where an upload broke off
		return err
	} else if err != nil {
		return table.Damaged(err)
	}
	t.opened++
	t.file = file{warned: map[string]bool{}}
	if name != "" {
		t.file.label = fileLabel(name)
	} else if t.opened > 1 {
		t.file.label = fmt.Sprint("file ", t.opened)
	}
	t.file.name = t.file.label
	if t.file.upload, err = t.settings.openUpload(r, false); err != nil {
		return t.inFile(err)
	}
	if t.opened <= maxReportedFiles {
		report := &t.pipeline.splitter.report
		report.Files = append(report.Files, File{Name: table.Shorten(name, 100)})
	}
	return t.openRun()
}

// openRun opens the file's next table.
func (t *Tables) openRun() (err error) {
	t.closeFile()
	f := &t.file
	f.run = run{name: f.label}
	if f.upload.runs.Count > 1 {
		f.name = strings.TrimPrefix(fmt.Sprintf("%s, run %d", f.label, f.upload.opened+1), ", ")
	}
	f.intake.table, err = t.settings.nextTable(f.upload, t.first)
	if err == nil {
		err = t.turnTo(f.intake.table)
	}
	if err != nil {
		return t.inFile(err)
	}
	return nil
}

// turnTo prepares to read a table that has been opened.
func (t *Tables) turnTo(next *opened) (err error) {
	p, f, a, head := &t.pipeline, &t.file, next.roles, next.reader.Head()
	if t.first == nil {
		t.first, p.splitter.report.Columns = a, reportRoles(next)
		p.schema = Schema{State: a.StateNames, Inputs: a.InputNames, Paired: len(a.Next) > 0}
		channels, err := a.Channels("angles", t.settings.angleNames())
		if err = cmp.Or(err, p.findAngles(channels)); err != nil {
			return err
		}
		if len(a.Time) > 0 {
			p.splitter.clock = a.Time[0].Name
		}
	}
	if a.Turns != nil {
		p.splitter.turns = table.Shorten(a.Turns.Name, 40)
	}
	for _, w := range head.Warnings {
		t.warn(w)
	}
	if t.opened <= maxReportedFiles {
		format := &p.splitter.report.Files[t.opened-1].Format
		if f.upload.opened == 1 {
			*format = head.Format
		} else if format.Part != head.Format.Part {
			format.Part = table.Shorten(format.Part+","+head.Format.Part, 200)
		}
	}
	p.splitter.file, p.splitter.line = f.name, func(line int) string { return head.Noun + " " + strconv.Itoa(line) }
	f.part = part{name: cmp.Or(f.name, "the first file"), timed: len(a.Time) > 0, counting: next.counting, risesOnly: a.RisesOnly, warn: t.warn}
	f.part.resampled, err = p.willResample(f.part.timed && !f.part.counting, t.warn)
	f.intake.keepMissing, f.intake.skipEmpty = f.part.resampled || t.settings.KeepMissing, t.skipEmpty
	f.intake.warn = func(err error) { t.warn(err.Error()) }
	return err
}

// nextTable ends a table and opens the next. After the last it completes the
// report and returns io.EOF.
func (t *Tables) nextTable() error {
	in, report := &t.file.intake, &t.pipeline.splitter.report
	passed, rows := in.passed, in.table.rows
	if t.opened <= maxReportedFiles {
		file := &report.Files[t.opened-1]
		file.Rows += t.file.used
		file.Reversed = file.Reversed || t.pipeline.reversed
	}
	for _, c := range in.labels.finish(t.settings.Episode != "" || in.table.pivoted, t.pipeline.splitter.line, t.warn) {
		report.Columns.Episode = cmp.Or(report.Columns.Episode, c.Name)
		report.Columns.Ignored = slices.DeleteFunc(report.Columns.Ignored, func(other Ignored) bool { return other.Name == report.Columns.Episode })
	}
	if passed < rows.First {
		return t.inFile(fault.New(fault.Unusable, "rows starts at %d, but the table has %s", rows.First, fault.Plural(passed, "data row")))
	}
	if passed < rows.Last && rows.Last != math.MaxInt {
		t.warn(fmt.Sprintf("rows ends at %d, but the table has only %s", rows.Last, fault.Plural(passed, "data row")))
	}
	if u := t.file.upload; u.opened < u.runs.Count {
		return t.openRun()
	}
	if err := t.openFile(); !errors.Is(err, io.EOF) {
		return err
	}
	if err := t.pipeline.finish(); err != nil {
		return err
	}
	return io.EOF
}
