package org

import (
	"slices"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
)

// Tier is one level of the loyalty programme.
type Tier struct {
	Name      string `json:"name"`
	MinPoints int64  `json:"min_points"`
}

// Ladder lists tiers by rising points, from 0.
type Ladder []Tier

// LowestTier is the default name of the first tier.
const LowestTier = "basic"

const maxTiers = 20

var defaultLadder = Ladder{{LowestTier, 0}, {"silver", 100}, {"gold", 500}, {"platinum", 1000}}

// At returns the name of the tier that a number of points reaches.
func (l Ladder) At(points int64) string {
	for _, tier := range slices.Backward(l) {
		if points >= tier.MinPoints {
			return tier.Name
		}
	}
	return l[0].Name
}

func parseLadder(l Ladder) (Ladder, error) {
	if len(l) == 0 || len(l) > maxTiers || l[0].MinPoints != 0 {
		return nil, fault.Field("tiers", "tiers must list 1 to %d tiers, the first at 0 points", maxTiers)
	}
	for i := range l {
		name, err := text.RequiredLine("tiers", 50)(l[i].Name)
		if err != nil {
			return nil, err
		}
		clashes := func(lower Tier) bool { return lower.Name == name || lower.MinPoints >= l[i].MinPoints }
		if slices.ContainsFunc(l[:i], clashes) {
			return nil, fault.Field("tiers", "tiers must have different names and rising min_points")
		}
		l[i].Name = name
	}
	return l, nil
}
