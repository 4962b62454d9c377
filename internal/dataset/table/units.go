package table

import (
	"regexp"
	"slices"
	"strings"
)

// NoUnit is what a row of units has for a column without one.
const NoUnit = "-"

var unitPattern = regexp.MustCompile(`(?i)^(\(.*\)|\[.*\]|.*[/°%^²³·].*|-|1|units?|deg ?[cf]?|degrees?|rad|radians?|rpm|ppm|psi|counts?|a\.?u\.?|` +
	`(milli|kilo|centi)?(sec(ond)?|met(er|re)|volt|amp(ere)?|gram|watt|newton)s?|celsius|kelvin|min(utes)?|h|hours|days|years|` +
	`[nuµμmckhd]?(s|m|g|v|a|w|wh|ah|va|var|n|nm|j|l|pa|bar|hz|mol|ohm|ω)|k|c|f|℃|db[am]?|lu?x|ppb|mph|kph|ft|lbf?s?|mmhg)$`)

// IsUnit reports whether a word is a usual unit, or is written as units are.
func IsUnit(word string) bool { return unitPattern.MatchString(word) }

var (
	// nameEnding captures the unit of "speed [m/s]" or of "speed (m/s)".
	nameEnding = regexp.MustCompile(`.\[([^\[\]]+)\]$|.\(([^()]+)\)$`)
	// subscript matches what stands in the brackets of q[0], A[1,2], x[k-1] and pos[x].
	subscript = regexp.MustCompile(`^[ijkntxyz]?[\d+\-,.: ]*$`)
	// tradeUnits are too rare to show that a row holds units, but are sure in a name.
	tradeUnits = Words("gpm lpm slpm sccm cfm scfm psig psia barg bara atm torr ph hp")
)

// UnitInName returns the unit at the end of a name, or "". Round brackets also hold
// remarks and arguments, as in "T (inlet)" and "der(v)", so there it must be a usual unit.
func UnitInName(name string) string {
	match := nameEnding.FindStringSubmatch(name)
	if match == nil {
		return ""
	}
	unit := strings.TrimSpace(match[1] + match[2])
	isSquare := match[1] != ""
	isUsual := !slices.ContainsFunc(strings.Fields(unit), func(word string) bool { return !IsUnit(word) && !tradeUnits[strings.ToLower(word)] })
	isArgument := !strings.HasSuffix(name, " ("+match[2]+")") && len(unit) == 1 && unit >= "a"
	if subscript.MatchString(unit) || !isSquare && (!isUsual || isArgument) {
		return ""
	}
	return unit
}
