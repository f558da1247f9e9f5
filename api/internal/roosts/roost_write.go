package roosts

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/rookery-store/rookery/api/internal/call"
	"github.com/rookery-store/rookery/cluster"
	"github.com/rookery-store/rookery/fsm"
	"github.com/rookery-store/rookery/internal/request/access"
	"github.com/rookery-store/rookery/internal/request/input"
)

// Limits on a roost's settings. Lengths are in characters.
const (
	maxExtractPathLength = 1024
	maxMachines          = 10_000
	maxMachineIDLength   = 128
)

const (
	fixedChunking = "fixed"
	// fleetFormat is the first data format with chunking, autoDeploy, a named canary and a pace.
	fleetFormat = 2
)

type roostUpdated struct {
	RoostID string   `json:"roostId"`
	SiteID  string   `json:"siteId"`
	Updated []string `json:"updated"`
}

type roostDeleted struct {
	RoostID            string         `json:"roostId"`
	SiteID             string         `json:"siteId"`
	SoftDeleted        bool           `json:"softDeleted"`
	TombstoneExpiresAt call.Timestamp `json:"tombstoneExpiresAt"`
}

// parseSettings takes null as absent.
func parseSettings(doc *input.Document) fsm.RoostSettings {
	var s fsm.RoostSettings
	if name := doc.Get("name"); name.IsSet() {
		s.Name = new(name.TextOfLength(1, call.MaxNameLength))
		if strings.TrimSpace(*s.Name) == "" {
			name.Refuse("must not be blank")
		}
	}
	if list := doc.Get("targets"); list.IsSet() {
		s.Targets = new(parseMachines(list))
	}
	if path := doc.Get("extractPath"); path.IsSet() {
		s.ExtractPath = new(path.TextOfLength(0, maxExtractPathLength))
	}
	if keep := doc.Get("keepVersions"); keep.IsSet() {
		s.Keep = new(keep.Uint(1, call.MaxSafeInteger))
	}
	if chunking := doc.Get("chunking"); chunking.IsSet() {
		s.Chunking = new(chunking.Text())
		if *s.Chunking != fixedChunking && *s.Chunking != "content" {
			chunking.Refuse("must be fixed or content, not " + input.Quote(*s.Chunking))
		}
	}
	if auto := doc.Get("autoDeploy"); auto.IsSet() {
		s.AutoDeploy = new(auto.Bool())
	}
	return s
}

// checkSettings refuses what the cluster's format lacks, and a key that would gain the means to deploy.
func checkSettings(c *call.Call, roost fsm.RoostName, s *fsm.RoostSettings) error {
	if s.AutoDeploy != nil && *s.AutoDeploy {
		if err := c.Require(access.OnRoost(roost.Site, roost.ID, access.Deploy)); err != nil {
			return err
		}
	}
	if s.Chunking == nil && s.AutoDeploy == nil {
		return nil
	}
	err := c.Node.RequireFormat(c.Req.Context(), fleetFormat)
	// A client may send back the settings that it has read.
	if errors.Is(err, cluster.ErrUpgradeRequired) && (s.Chunking == nil || *s.Chunking == fixedChunking) && (s.AutoDeploy == nil || !*s.AutoDeploy) {
		s.Chunking = nil
		s.AutoDeploy = nil
		return nil
	}
	return err
}

// autoDeploy is nil in a cluster whose format lacks it.
func autoDeploy(c *call.Call) *fsm.AutoDeploy {
	if c.Node.State().Format() < fleetFormat {
		return nil
	}
	return &fsm.AutoDeploy{ByDefault: c.AutoDeploy, WaveTime: waveTime(c), By: c.Caller.ID}
}

func parseMachines(list input.Field) []string {
	ids := []string{}
	for id := range list.Elements() {
		ids = append(ids, id.TextOfLength(1, maxMachineIDLength))
		if len(ids) > maxMachines {
			list.Refuse(fmt.Sprintf("must have at most %d machines", maxMachines))
		}
	}
	return ids
}

func createRoost(c *call.Call) error {
	doc, err := c.Body(call.SmallBody)
	if err != nil {
		return err
	}
	cmd := fsm.CreateRoost{
		Roost:    fsm.RoostName{Site: call.SiteID.FromField(doc.Get("siteId")), ID: call.RandomID("rst_")},
		Settings: parseSettings(doc),
		By:       c.Caller.ID,
	}
	if cmd.Settings.Name == nil {
		doc.Get("name").Want("a string")
	}
	if id := doc.Get("roostId"); id.IsSet() {
		cmd.Roost.ID = call.RoostID.FromField(id)
	}
	if err := doc.Err(); err != nil {
		return err
	}
	if err := checkSettings(c, cmd.Roost, &cmd.Settings); err != nil {
		return err
	}
	roost, err := call.Write(c, cmd, nil)
	if err != nil {
		return err
	}
	return call.Reply(c, http.StatusCreated, newRoostRow(c, roost))
}

func patchRoost(c *call.Call) error {
	name, doc, err := roostWrite(c, call.SmallBody)
	if err != nil {
		return err
	}
	settings := parseSettings(doc)
	if doc.Get("extractPath").Raw.IsNull() {
		settings.ExtractPath = new("")
	}
	if doc.Get("keepVersions").Raw.IsNull() {
		settings.Keep = new(uint64(0))
	}
	var updated []string
	if settings.Name != nil {
		updated = append(updated, "name")
	}
	if settings.Targets != nil {
		updated = append(updated, "targets")
	}
	if settings.ExtractPath != nil {
		updated = append(updated, "extractPath")
	}
	if settings.Keep != nil {
		updated = append(updated, "keepVersions")
	}
	if settings.Chunking != nil {
		updated = append(updated, "chunking")
	}
	if settings.AutoDeploy != nil {
		updated = append(updated, "autoDeploy")
	}
	if updated == nil {
		doc.Refuse("the body changes nothing; send name, targets, extractPath, keepVersions, chunking or autoDeploy")
	}
	if err := doc.Err(); err != nil {
		return err
	}
	if err := checkSettings(c, name, &settings); err != nil {
		return err
	}
	c.FreesSpace = settings == fsm.RoostSettings{Keep: settings.Keep}
	if _, err := call.Write(c, fsm.PatchRoost{Roost: name, Settings: settings, Auto: autoDeploy(c)}, nil); err != nil {
		return err
	}
	return call.Reply(c, http.StatusOK, roostUpdated{name.ID, name.Site, updated})
}

func deleteRoost(c *call.Call) error {
	name, err := roostName(c)
	if err != nil {
		return err
	}
	roost, err := call.Write(c, fsm.DeleteRoost{Roost: name}, nil)
	if err != nil {
		return err
	}
	return call.Reply(c, http.StatusOK, roostDeleted{name.ID, name.Site, true, newRoostRow(c, roost).TombstoneExpiresAt})
}
