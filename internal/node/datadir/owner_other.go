//go:build !unix

package datadir

// KeepOwner has nothing to do where files inherit their directory's permissions.
func KeepOwner(string) (giveBack func() error) { return func() error { return nil } }
