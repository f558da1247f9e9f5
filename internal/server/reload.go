package server

import (
	"context"
	"time"

	"github.com/rookery-store/rookery/internal/base/logging"
	"github.com/rookery-store/rookery/internal/request/access"
)

const certificateInterval = time.Second

// reload reads the root key and the certificate again at each signal, and the certificate
// also whenever its files change, until ctx ends. cert is nil without TLS.
func reload(ctx context.Context, cfg Config, cert *certificate) {
	var poll <-chan time.Time
	if cert != nil {
		poll = time.Tick(certificateInterval)
	}
	for {
		select {
		case <-ctx.Done():
			return
		case <-poll:
			cert.reload(cfg.Log)
		case <-cfg.Reload:
			if cert != nil {
				cert.reload(cfg.Log)
			}
			if cfg.API.RootKey != nil {
				reloadRootKey(cfg)
			}
			cfg.Log.Info("reloaded after SIGHUP")
		}
	}
}

func reloadRootKey(cfg Config) {
	switch value, err := cfg.ReadRootKey(); {
	case err != nil:
		cfg.Log.Error("keeping the old root key", "error", err)
	case cfg.API.RootKey.Replace(value, time.Now()):
		logging.Audit(cfg.Log, "replace_root_key", "key", "signal", "outcome", "applied")
		cfg.Log.Info("loaded a new root key; the old one works until the next SIGHUP", "or_for", access.RootGrace)
	default:
		cfg.Log.Info("the root key is unchanged, and no older one works")
	}
}
