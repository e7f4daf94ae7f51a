// Package markdown prints the tables of the docs.
package markdown

import "strings"

// Table is a heading row, and rows of cells.
type Table [][]string

// Add appends a row.
func (t *Table) Add(cells ...string) {
	*t = append(*t, cells)
}

func (t Table) String() string {
	var b strings.Builder
	for i, row := range t {
		b.WriteString("| " + strings.Join(row, " | ") + " |\n")
		if i == 0 {
			b.WriteString("|---" + strings.Repeat("|---:", len(row)-1) + "|\n")
		}
	}
	return b.String()
}
