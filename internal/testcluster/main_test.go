package testcluster

import (
	"os"
	"testing"
)

func TestOnlyRookerysSettingsAreDropped(t *testing.T) {
	t.Setenv("ROOKERY_DATA_DIR", t.TempDir())
	t.Setenv("OTHER", "ROOKERY_")
	dropSettings()
	if _, kept := os.LookupEnv("ROOKERY_DATA_DIR"); kept || os.Getenv("OTHER") == "" {
		t.Errorf("ROOKERY_DATA_DIR was kept: %t, and OTHER is %q", kept, os.Getenv("OTHER"))
	}
}
