//go:build !linux

package main

import (
	"errors"
	"os/exec"
)

func confine(*exec.Cmd) {}

func checkDisk(string) error { return errors.New("the benchmarks read /proc, so they need Linux") }

func deviceBytes(string) float64 { return 0 }

func dropRoot(*exec.Cmd) {}
