package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/internal/base/durable"
)

func secretCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "secret FILE...",
		Short:   "Write a random secret to each file that does not exist",
		Long:    "Write a random secret, fit for --api-key-file or --cluster-secret-file, to each file that does not exist.",
		Example: "  rookery secret api-key cluster-secret",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, paths []string) error {
			for _, path := range paths {
				switch err := writeSecret(path); {
				case errors.Is(err, fs.ErrExist):
					fmt.Fprintln(cmd.OutOrStdout(), "Kept", path)
				case err != nil:
					return err
				default:
					fmt.Fprintln(cmd.OutOrStdout(), "Wrote", path)
				}
			}
			return nil
		},
	}
}

// writeSecret links a whole file into place, which fails if one is there.
func writeSecret(path string) error {
	temp, err := os.CreateTemp(filepath.Dir(path), ".secret-")
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name())
	_, err = temp.WriteString(rand.Text() + rand.Text() + "\n")
	if err := errors.Join(err, temp.Sync(), temp.Close()); err != nil {
		return err
	}
	return errors.Join(os.Link(temp.Name(), path), durable.SyncDir(vfs.Default, filepath.Dir(path)))
}
