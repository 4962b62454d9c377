package dataset

import (
	"fmt"
	"strings"
	"testing"

	"koopd/internal/dataset/table"
	"koopd/internal/fault"
)

func TestUnitInName(t *testing.T) {
	for name, want := range map[string]string{
		"u [V]": "V", "u[V]": "V", "flow [cfs]": "cfs", "p (psig)": "psig", "T [K]": "K", "x [m]": "m", "x (m)": "m", "Temp(C)": "C", "v(m/s)": "m/s", "torque (N m)": "N m",
		"q[0]": "", "pos[x]": "", "A[1,2]": "", "x[k]": "", "x[k-1]": "", "y(k)": "", "x(t)": "", "x(1)": "", "der(v)": "", "T (inlet)": "", "V(out)": "", "[V]": "", "u": "",
	} {
		if got := table.UnitInName(name); got != want {
			t.Errorf("%q has the unit %q, want %q", name, got, want)
		}
	}
}

func TestUnitsAreReportedByEveryName(t *testing.T) {
	rows := func(format string) string {
		return repeat(20, func(i int) string { return fmt.Sprintf(format, i+10, i*i%7, i*i%5) })
	}
	for name, tc := range map[string]struct {
		text    string
		options Options
		want    map[string]string
	}{
		"in names":        {"time (ms),y (mm),u [V]\n" + rows("%d,%d,%d"), Options{Inputs: names("u")}, map[string]string{"time (ms)": "ms", "y (mm)": "mm", "u [V]": "V", "u": "V"}},
		"in a row":        {"Time,Pos,Force\ns,mm,N\n" + rows("%d,%d,%d"), Options{State: names("pos"), Inputs: names("Force")}, map[string]string{"Time": "s", "Pos": "mm", "pos": "mm", "Force": "N"}},
		"beside a dash":   {"t,y [mm],u\ns,-,-\n" + rows("%d,%d,%d"), Options{}, map[string]string{"t": "s", "y [mm]": "mm", "u": "-"}},
		"after the time":  {"time_ms,y,u\n" + rows("%d,%d,%d"), Options{}, map[string]string{"time_ms": "ms"}},
		"of timestamps":   {"stamp,y,u\n" + rows("2020-01-01T00:%d:00,%d,%d"), Options{}, map[string]string{"stamp": "s"}},
		"none to be seen": {"t,y[0],y[1]\n" + rows("%d,%d,%d"), Options{}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			_, report := mustRead(t, tc.options, tc.text)
			wantEqual(t, report.Columns.Units, tc.want)
		})
	}
}

func TestLaterDataHasTheUnitsOfTheNames(t *testing.T) {
	const rows = "\n1\n3\n2\n5\n"
	_, fitted := mustRead(t, Options{State: names("u")}, "u [V]"+rows)
	later := Options{Fitted: &fitted, State: names("u")}
	for header, warning := range map[string]string{"u [mV]": `is in "mV", but in "V"`, "u": "", "u (volts)": "", "u (filtered)": ""} {
		_, report := mustRead(t, later, header+rows)
		wantWarning(t, report, warning)
	}

	// A row of units leaves no doubt.
	_, fitted = mustRead(t, Options{State: names("u")}, "u\nbar"+rows)
	_, _, err := read(later, "u (atmospheres)"+rows)
	wantFault(t, err, fault.Unusable, `but in "bar"`)
}

func TestPlaneOfAField(t *testing.T) {
	values := make([]any, 10*3*4)
	for i := range values {
		values[i] = float64(i * i % 11)
	}
	array := func(shape string) string { return npyFile("<f8", shape, littleEndian(values...)) }
	fortran := strings.Replace(array("(3, 4, 10)"), "False", "True ", 1)
	for name, tc := range map[string]struct {
		file    string
		options Options
		want    *table.Plane
	}{
		"time first":          {array("(10, 3, 4)"), Options{Snapshots: "rows"}, &table.Plane{Rows: 3, Columns: 4}},
		"time last":           {array("(3, 4, 10)"), Options{Snapshots: "columns"}, &table.Plane{Rows: 3, Columns: 4}},
		"as MATLAB has it":    {fortran, Options{Snapshots: "columns"}, &table.Plane{Rows: 3, Columns: 4, ColumnMajor: true}},
		"two arrays":          {zipFile(0, "u.npy", array("(10, 3, 4)"), "v.npy", array("(10, 3, 4)")), Options{Snapshots: "rows", Variables: names("u v")}, &table.Plane{Rows: 6, Columns: 4}},
		"a line":              {array("(10, 12)"), Options{}, nil},
		"runs":                {array("(3, 10, 4)"), Options{Snapshots: "episodes"}, nil},
		"less an input":       {array("(10, 3, 4)"), Options{Snapshots: "rows", Inputs: names("x2")}, nil},
		"of three dimensions": {array("(10, 3, 2, 2)"), Options{Snapshots: "rows"}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			_, report := mustRead(t, tc.options, tc.file)
			wantEqual(t, report.Columns.Plane, tc.want)
		})
	}
}
