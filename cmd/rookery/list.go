package main

import (
	"iter"

	"github.com/spf13/cobra"
)

// limitFlag adds the flag of the commands that list.
func limitFlag(cmd *cobra.Command) *uint {
	return cmd.Flags().Uint("limit", 0, "list no more than this many (default: all)")
}

// collect returns the first limit items, or with 0 all. It fetches no page beyond them.
func collect[Item any](items iter.Seq2[Item, error], limit uint) (list []Item, err error) {
	for item, err := range items {
		if err != nil {
			return nil, err
		}
		list = append(list, item)
		if uint(len(list)) == limit {
			break
		}
	}
	return list, nil
}
