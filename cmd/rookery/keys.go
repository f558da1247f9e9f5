package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/rookery-store/rookery/internal/cli/terminal"
	"github.com/rookery-store/rookery/internal/request/access"
	"github.com/rookery-store/rookery/internal/request/adminapi"
)

func keysCommand() *cobra.Command {
	return group("keys", "Manage API keys, with the root key", keysCreateCommand(), keysListCommand(), keysRotateCommand(), keysRevokeCommand())
}

func keysCreateCommand() *cobra.Command {
	var request adminapi.KeyRequest
	var scopes []string
	cmd := &cobra.Command{
		Use: "create NAME", Short: "Create a key, and print its value once", Args: cobra.ExactArgs(1),
		Long: `Create a key, and print its value once.

A scope is RESOURCE:ID:PERMISSIONS. The resource is site, roost (with the id SITE/ROOST),
context (an id, or its start and then *) or cluster, and * is any id. The permissions are
read, write, deploy, rollback, report and admin; none implies another.`,
		Example: `  rookery keys create ci --scope roost:shop/web:read,write,deploy
  rookery keys create agents --scope site:shop:read,report --ttl-days 365
  rookery keys create chatbot --scope 'context:support-*:read,write'`,
	}
	cmd.Flags().StringArrayVar(&scopes, "scope", nil, "RESOURCE:ID:PERMISSIONS; may be repeated")
	cmd.Flags().IntVar(&request.TTLDays, "ttl-days", 90, "days until the key expires, up to 365")
	return remoteCommand(cmd, func(r *remote, args []string) error {
		if len(scopes) == 0 || request.TTLDays < 1 {
			return usage("give at least one --scope, and a --ttl-days of 1 or more")
		}
		request.Name = args[0]
		for _, text := range scopes {
			scope, err := parseScope(text)
			if err != nil {
				return err
			}
			request.Scopes = append(request.Scopes, scope)
		}
		key, err := r.admin.CreateKey(r.ctx, request)
		if err != nil {
			return err
		}
		return show(r.out, r.json, key, printNewKey)
	})
}

// parseScope splits at the first and the last colon, since a context's id may have more.
func parseScope(text string) (access.Scope, error) {
	resource, rest, _ := strings.Cut(text, ":")
	at := strings.LastIndexByte(rest, ':')
	if at < 0 {
		return access.Scope{}, usage(fmt.Sprintf("--scope %q is not of the form RESOURCE:ID:PERMISSIONS", text))
	}
	scope := access.Scope{Resource: access.Resource(resource), ID: rest[:at]}
	for permission := range strings.SplitSeq(rest[at+1:], ",") {
		scope.Permissions = append(scope.Permissions, access.Permission(permission))
	}
	return scope, nil
}

func formatMillis(t int64) string { return time.UnixMilli(t).UTC().Format(time.RFC3339) }

func printNewKey(out io.Writer, k adminapi.NewKey) {
	fmt.Fprintln(out, terminal.Line(k.Value))
	fmt.Fprintf(os.Stderr, "That is the value of %s, and it is not shown again. It expires at %s.\n", terminal.Line(k.ID), formatMillis(k.ExpiresAt))
	if k.Previous != nil {
		fmt.Fprintf(os.Stderr, "The old value works until %s.\n", formatMillis(k.Previous.RetiresAt))
	}
}

func keysListCommand() *cobra.Command {
	var all bool
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List the keys, without their values",
		Args:    cobra.NoArgs,
		Example: "  rookery keys list --api-key-file root.key",
	}
	cmd.Flags().BoolVar(&all, "all", false, "include revoked keys")
	return remoteCommand(cmd, func(r *remote, _ []string) error {
		keys, err := r.admin.Keys(r.ctx, all)
		if err != nil {
			return err
		}
		return show(r.out, r.json, keys, printKeys)
	})
}

func printKeys(out io.Writer, list adminapi.Keys) {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "ID\tNAME\tPREFIX\tEXPIRES\tSCOPES")
	for _, k := range list.Keys {
		expires := formatMillis(k.ExpiresAt)
		if k.RevokedAt > 0 {
			expires = "revoked"
		}
		var scopes []string
		for _, s := range k.Scopes {
			permissions := strings.ReplaceAll(strings.Trim(fmt.Sprint(s.Permissions), "[]"), " ", ",")
			scopes = append(scopes, fmt.Sprintf("%s:%s:%s", s.Resource, s.ID, permissions))
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", terminal.Line(k.ID), terminal.Line(k.Name), terminal.Line(k.KeyPrefix), expires, terminal.Line(strings.Join(scopes, " ")))
	}
	table.Flush()
}

func keysRotateCommand() *cobra.Command {
	var days int
	cmd := &cobra.Command{
		Use: "rotate ID", Short: "Give a key a new value; the old one works for 24 hours more", Args: cobra.ExactArgs(1),
		Example: "  rookery keys rotate key_3f9a1c07b2d45e6a81",
	}
	cmd.Flags().IntVar(&days, "ttl-days", 0, "days until the new value expires (default: as many as before)")
	return remoteCommand(cmd, func(r *remote, args []string) error {
		key, err := r.admin.RotateKey(r.ctx, args[0], days)
		if err != nil {
			return err
		}
		return show(r.out, r.json, key, printNewKey)
	})
}

func keysRevokeCommand() *cobra.Command {
	return remoteCommand(&cobra.Command{
		Use: "revoke ID", Short: "End a key at once, on every node", Args: cobra.ExactArgs(1),
		Example: "  rookery keys revoke key_3f9a1c07b2d45e6a81",
	}, func(r *remote, args []string) error {
		key, err := r.admin.RevokeKey(r.ctx, args[0])
		if err != nil {
			return err
		}
		return show(r.out, r.json, key, func(out io.Writer, k adminapi.Key) {
			fmt.Fprintln(out, terminal.Line(fmt.Sprintf("Revoked %s (%s).", k.ID, k.Name)))
		})
	})
}
