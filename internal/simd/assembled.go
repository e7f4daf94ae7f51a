//go:build (amd64 || arm64 || arm) && !purego

package simd

const assembled = true
