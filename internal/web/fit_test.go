package web_test

import (
	"archive/zip"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"net/http"
	"os"
	"strings"
	"testing"

	"koopd/internal/model"
	"koopd/internal/sharedtest"
)

func TestDefaultsGiveTheAutomaticModel(t *testing.T) {
	if testing.Short() {
		t.Skip("two automatic fits take long")
	}
	v := newVisit(t, "")
	table, err := os.ReadFile(sharedtest.Data(t, "silverbox.csv"))
	v.check(err)
	v.open("")
	v.upload(string(table), "silverbox.csv")
	v.enter(`[aria-label="Role of V1"]`, "input")
	v.press("main form", "Fit")
	v.await(".stages", "searching")
	v.until("the bar to move", func() bool { return call[bool](v, `() => document.querySelector("progress")?.value > 0`) })
	want := decode[model.Info](v, v.request(http.MethodPost, "/models?name=api&inputs=V1&delays=auto&max_delays=300&feedthrough=auto", string(table)))
	v.awaitPlots("holdout")

	got := v.describe("silverbox")
	got.Identity = want.Identity
	expect(v, "the model", got, want)
	expect(v, "the matrices", string(v.request(http.MethodGet, "/models/silverbox/matrices", "")), string(v.request(http.MethodGet, "/models/api/matrices", "")))
}

// workbook returns an .xlsx file with a sheet for each pair of a name and a CSV text.
func workbook(v *visit, sheets ...[2]string) string {
	const relationships = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
	var file, names, targets strings.Builder
	archive := zip.NewWriter(&file)
	write := func(name, content string) {
		w, err := archive.Create(name)
		v.check(err)
		_, err = io.WriteString(w, content)
		v.check(err)
	}
	for i, sheet := range sheets {
		fmt.Fprintf(&names, `<sheet name=%q sheetId="%d" r:id="r%[2]d"/>`, sheet[0], i+1)
		fmt.Fprintf(&targets, `<Relationship Id="r%d" Type="%s/worksheet" Target="worksheets/sheet%[1]d.xml"/>`, i+1, relationships)
		var rows strings.Builder
		cell := `<c t="inlineStr"><is><t>%s</t></is></c>`
		for _, line := range strings.Fields(sheet[1]) {
			rows.WriteString("<row>")
			for text := range strings.SplitSeq(line, ",") {
				fmt.Fprintf(&rows, cell, text)
			}
			rows.WriteString("</row>")
			cell = "<c><v>%s</v></c>"
		}
		write(fmt.Sprintf("xl/worksheets/sheet%d.xml", i+1), "<worksheet><sheetData>"+rows.String()+"</sheetData></worksheet>")
	}
	write("xl/workbook.xml", `<workbook xmlns:r="`+relationships+`"><sheets>`+names.String()+"</sheets></workbook>")
	write("xl/_rels/workbook.xml.rels", "<Relationships>"+targets.String()+"</Relationships>")
	v.check(archive.Close())
	return file.String()
}

func TestWorkbookFits(t *testing.T) {
	v := newVisit(t, "")
	v.excused = "status of 422"
	log := pendulumLog("t,x,v,torque", 300)
	v.open("")
	v.upload(workbook(v, [2]string{"Other", pendulumLog("t,a,b,c", 200)}, [2]string{"Log", log}), "rig.xlsx")
	v.press(".error", "sheet=Log")
	v.enter(`[aria-label="Role of torque"]`, "input")
	v.enter("[name=degree]", "1")
	v.enter("[name=delays]", "0")
	v.enter("[name=feedthrough]", "false")
	v.enter("[name=rows]", "1-200")
	v.press("main form", "Fit")
	v.awaitPlots("holdout")
	v.request(http.MethodPost, "/models?name=text&inputs=torque&degree=1&rows=1-200", log)
	expect(v, "the matrices", string(v.request(http.MethodGet, "/models/rig/matrices", "")), string(v.request(http.MethodGet, "/models/text/matrices", "")))

	v.press(".tabs", "Test")
	v.press("main", "Use rig.xlsx")
	v.await(".overlap", "uses rows")
	v.press(".overlap", "rows=201-")
	v.awaitPlots("rows=201-")
	expect(v, "notices of training rows", len(v.texts(".overlap")), 0)
}

func TestWildValueShowsAndItsRemedyRefits(t *testing.T) {
	// Far past the rows that a preview reads.
	lines := strings.Split(pendulumLog("t,x,v,u", 5000), "\n")
	lines[4000] = "399.9,-9999,0,0"
	log := strings.Join(lines, "\n")
	v := newVisit(t, "")
	v.open("")
	v.upload(log, "swing.csv")
	v.await(".warning button", "missing=-9999")
	f := v.measure(".columns li:nth-child(2) .plot", ".line")
	lowest := f.Shapes[0][0]
	for _, point := range f.Shapes[0] {
		if point[1] > lowest[1] {
			lowest = point
		}
	}
	if !(math.Hypot(lowest[0]-f.X.pixel(4000), lowest[1]-f.Y.pixel(-9999)) <= 1) {
		t.Errorf("the lowest point of the plot is at %v, and not at the wild value", lowest)
	}

	v.enter(`[aria-label="Role of u"]`, "input")
	v.enter("[name=decimal]", "point") // which reads the columns anew, and must keep their roles
	v.enter("[name=degree]", "1")
	v.enter("[name=delays]", "0")
	v.press("main form", "Fit")
	v.press(".doubts", "Refit with missing=-9999")
	v.await(".doubts", "a missing value dropped")
	info := v.describe("swing")
	expect(v, "the refit", [][]string{info.Data.Repairs.Missing, info.Inputs, info.Observables}, [][]string{{"-9999"}, {"u"}, {"1", "x", "v"}})

	// The page never had the data of this one.
	v.request(http.MethodPost, "/models?name=posted&inputs=u&degree=1", log)
	v.open("#/models/posted")
	v.press(".doubts", "Refit with missing=-9999")
	v.await(".info", "posted again")
	v.upload(log, "other.csv")
	v.await("pre", "inputs=u&missing=-9999&name=posted")
}

func TestRemediesAreFoundInMessages(t *testing.T) {
	v := newVisit(t, "")
	v.open("")
	v.await("h1", "Fit")
	for message, want := range map[string]string{
		`if it is an angle, pass angles=Heading (deg)`:                                           "angles=Heading (deg)",
		`for signals, pass signal=tag name, with resample=auto if their times differ`:            "signal=tag name|resample=auto",
		`pass dt=0.5 for that, or dt=30 to confirm`:                                              "dt=0.5|dt=30",
		`pass snapshots=columns, and if not, snapshots=rows`:                                     "snapshots=columns|snapshots=rows",
		`to use them as 1 and 0, pass inputs=pump,valve`:                                         "inputs=pump,valve",
		`it has too few rows; try delays=auto. Note that it is uneven, so consider resample=0.1`: "delays=auto|resample=0.1",
		`to lift that, pass bounds={}`:                                                           "bounds={}",
		`a longer history would help, so try max_delays=120`:                                     "max_delays=120",
		`to read the rows as samples, give next=none`:                                            "next=none",
		`if signals take turns, pass signal=COLUMN; or pass header=FIRST-LAST`:                   "",
		`column "pass refine=false" is odd, and refine=false drops that; pass token=1`:           "",
	} {
		var found []string
		for _, remedy := range callModule[[]map[string]string](v, "parts/remedies.js", "remediesIn", message) {
			found = append(found, remedy["option"]+"="+remedy["value"])
		}
		expect(v, message, strings.Join(found, "|"), want)
	}
}

// npy returns a NumPy file of a matrix, stored column by column.
func npy(rows, columns int, at func(row, column int) float64) string {
	header := fmt.Sprintf("%-117s\n", fmt.Sprintf("{'descr': '<f8', 'fortran_order': True, 'shape': (%d, %d), }", rows, columns))
	file := append([]byte("\x93NUMPY\x01\x00\x76\x00"), header...)
	for i := range rows * columns {
		file = binary.LittleEndian.AppendUint64(file, math.Float64bits(at(i%rows, i/rows)))
	}
	return string(file)
}

// The preview of text reads only a head, which would not do for an array.
func TestPreviewOfALargeArray(t *testing.T) {
	v := newVisit(t, "")
	v.open("")
	v.upload(npy(100_000, 2, func(k, j int) float64 { return math.Sin(float64(k)/50 + float64(j)) }), "run.npy")
	v.await("main", "Read as npy: 100,000 samples")
}

func TestFitCanBeCancelledAndSaysWhyItFailed(t *testing.T) {
	v := newVisit(t, "")
	v.excused = "status of 422"
	abandoned := make(chan struct{}, 1)
	v.intercept = func(_ http.ResponseWriter, r *http.Request) bool {
		if r.URL.Query().Get("name") != "endless" {
			return false
		}
		_, _ = io.Copy(io.Discard, r.Body)
		<-r.Context().Done()
		abandoned <- struct{}{}
		return true
	}
	v.open("")
	v.upload(pendulumLog("t,x,v,u", 100), "endless.csv")
	v.press("main form", "Fit")
	v.await(".progress", "Fitting")
	v.press(".progress", "Cancel")
	v.until("the request to end", func() bool { return len(abandoned) > 0 && len(v.texts(".progress, .error, [aria-disabled]")) == 0 })

	v.enter("[name=name]", "short")
	v.enter("[name=rows]", "500-600")
	v.press("main form", "Fit")
	v.await(".error", "rows")
}
