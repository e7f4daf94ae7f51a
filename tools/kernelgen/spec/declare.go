package spec

import (
	"fmt"
	"go/format"
	"path"
)

// assembled is the build constraint under which the kernels exist.
const assembled = "amd64 && !purego"

// Declarations returns the Go file that declares a package's kernels.
func Declarations(pkg Package) ([]byte, error) {
	return goFile(pkg, assembled, "\n//go:noescape\nfunc %sAsm%s\n")
}

// Placeholders returns the Go file that lets a package compile where it has no
// assembly, and so never calls any.
func Placeholders(pkg Package) ([]byte, error) {
	return goFile(pkg, "!("+assembled+")", "\nfunc %sAsm%s {\npanic(\"built without assembly\")\n}\n")
}

func goFile(pkg Package, constraint, function string) ([]byte, error) {
	text := fmt.Appendf(nil, "%s//go:build %s\n\npackage %s\n", Header, constraint, path.Base(pkg.Dir))
	for _, k := range pkg.Kernels {
		text = fmt.Appendf(text, function, k.Name, k.Signature)
	}
	return format.Source(text)
}
