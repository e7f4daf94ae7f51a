// Kernelgen writes the assembly kernels and their Go declarations. Run it in
// this folder. It is a module of its own, so that building deercamd does not
// download avo.
package main

import (
	"fmt"
	"os"
	"path/filepath"

	"deercamd/tools/kernelgen/armv6"
	"deercamd/tools/kernelgen/asm"
	"deercamd/tools/kernelgen/avx2"
	"deercamd/tools/kernelgen/neon"
	"deercamd/tools/kernelgen/spec"
)

// outputs maps a file name to what generates it for a package.
var outputs = map[string]func(spec.Package) ([]byte, error){
	"kernels_asm.go":      spec.Declarations,
	"kernels_noasm.go":    spec.Placeholders,
	"kernels_amd64.s":     avx2.Generate,
	"kernels_arm64.s":     neon.GenerateARM64,
	"kernels_arm.go":      spec.ARMDeclarations,
	"kernels_arm.s":       asm.Dispatch,
	"kernels_neon_arm.s":  neon.GenerateARM,
	"kernels_armv6_arm.s": armv6.Generate,
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "kernelgen:", err)
		os.Exit(1)
	}
}

func run() error {
	for _, pkg := range spec.Packages {
		for name, generate := range outputs {
			path := filepath.Join("..", "..", pkg.Dir, name)
			text, err := generate(pkg)
			if err != nil {
				return fmt.Errorf("%s: %w", path, err)
			}
			if err := os.WriteFile(path, text, 0o644); err != nil {
				return err
			}
		}
	}
	return nil
}
