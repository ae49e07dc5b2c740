package loyalty

import (
	"cmp"
	"encoding/json"
	"math"
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/marketing/loyalty"
	"github.com/kith-crm/kith/internal/marketing/loyaltyprofile"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

func userRoutes(s rest.Surface) {
	rest.Transact(s, rest.Route{
		ID:      "enrollUser",
		Method:  http.MethodPost,
		Path:    "/v1/users/enroll",
		Roles:   actor.Desk,
		Summary: "Enrol a user in the programme",
	}, enrol)
	rest.Transact(s, rest.Route{
		ID:      "checkInUser",
		Method:  http.MethodPost,
		Path:    "/v1/users/checkin",
		Roles:   actor.Desk,
		Summary: "Check a user in",
	}, checkIn)
	rest.Transact(s, rest.Route{
		ID:      "listUserChallenges",
		Method:  http.MethodGet,
		Path:    "/v1/users/challenges",
		Roles:   actor.Desk,
		Summary: "List a user's challenges",
	}, listChallenges)
}

type enrolmentRequest struct {
	UserID   string           `json:"userId"`
	Email    string           `json:"email,omitempty"`
	Metadata loyalty.Metadata `json:"metadata,omitempty"`
}

type enrolment struct {
	UserID     string          `json:"userId"`
	Email      *string         `json:"email"`
	Tier       json.RawMessage `json:"tier"`
	Points     json.RawMessage `json:"points"`
	XP         json.RawMessage `json:"xp"`
	Coins      json.RawMessage `json:"coins"`
	EnrolledAt string          `json:"enrolledAt"`
	Status     json.RawMessage `json:"status"`
}

func enrol(tx *postgres.Tx, in *rest.Request[enrolmentRequest]) (*reply[enrolment], error) {
	c, e, err := loyaltyprofile.Enrol(tx, in.Body.UserID, in.Body.Email, in.Body.Metadata)
	if err != nil {
		return nil, err
	}
	p, err := loyaltyprofile.Read(tx, c)
	if err != nil {
		return nil, err
	}
	return succeed(enrolment{
		UserID:     loyaltyprofile.UserID(c),
		Email:      text.OrNil(c.Email),
		Tier:       p["tier"],
		Points:     p["points"],
		XP:         p["xp"],
		Coins:      p["coins"],
		EnrolledAt: loyaltyprofile.Timestamp(e.CreatedAt),
		Status:     p["status"],
	}, nil)
}

type checkInRequest struct {
	UserID   string              `json:"userId"`
	Type     loyalty.CheckInType `json:"type,omitempty" doc:"daily, the default, venue or event"`
	Metadata loyalty.Metadata    `json:"metadata,omitempty"`
}

type checkedIn struct {
	UserID    string              `json:"userId"`
	CheckInID uuid.UUID           `json:"checkinId"`
	Type      loyalty.CheckInType `json:"type"`
	Timestamp string              `json:"timestamp"`
	Streak    loyalty.Streak      `json:"streak"`
	Rewards   []loyalty.Earned    `json:"rewards"`
}

func checkIn(tx *postgres.Tx, in *rest.Request[checkInRequest]) (*reply[checkedIn], error) {
	c, err := loyaltyprofile.Find(tx, in.Body.UserID)
	if err != nil {
		return nil, err
	}
	o, err := loyalty.RecordCheckIn(tx, c.ID, in.Body.Type, in.Body.Metadata)
	if err != nil {
		return nil, err
	}
	return succeed(checkedIn{
		UserID:    in.Body.UserID,
		CheckInID: o.ID,
		Type:      o.Type,
		Timestamp: loyaltyprofile.Timestamp(o.CreatedAt),
		Streak:    o.Streak,
		Rewards:   o.Rewards,
	}, nil)
}

type challengeQuery struct {
	UserID string `query:"userId" doc:"Required"`
	Status string `query:"status" doc:"active, completed or expired; all by default"`
}

type challengeProgress struct {
	CompletedSteps       int     `json:"completedSteps"`
	TotalSteps           int     `json:"totalSteps"`
	CompletionPercentage float64 `json:"completionPercentage"`
}

type challenge struct {
	CampaignID string                  `json:"campaignId" doc:"The challenge's external ID, or else Kith's own"`
	Name       string                  `json:"name"`
	Type       string                  `json:"type"`
	Progress   challengeProgress       `json:"progress"`
	ExpiresAt  *string                 `json:"expiresAt"`
	Status     loyalty.ChallengeStatus `json:"status"`
}

type challengeList struct {
	Challenges []challenge `json:"challenges"`
	Count      int         `json:"count"`
}

func listChallenges(tx *postgres.Tx, in *challengeQuery) (*reply[challengeList], error) {
	parseStatus := text.OneOf("status", "", loyalty.Active, loyalty.Completed, loyalty.Expired)
	status, err := parseStatus(loyalty.ChallengeStatus(in.Status))
	if err != nil {
		return nil, err
	}
	c, err := loyaltyprofile.Find(tx, in.UserID)
	if err != nil {
		return nil, err
	}
	all, err := loyalty.ProgressOf(tx, c.ID)
	if err != nil {
		return nil, err
	}
	list := challengeList{Challenges: []challenge{}}
	for i := range all {
		p := &all[i]
		if status != "" && p.Status != status {
			continue
		}
		shown := challenge{CampaignID: cmp.Or(p.ExternalID, p.ID.String()),
			Name:   p.Name,
			Type:   "Challenge",
			Status: p.Status,
			Progress: challengeProgress{
				CompletedSteps:       p.CompletedSteps,
				TotalSteps:           len(p.Steps),
				CompletionPercentage: math.Round(1000*float64(p.CompletedSteps)/float64(len(p.Steps))) / 10,
			}}
		if p.ExpiresAt != nil {
			shown.ExpiresAt = new(loyaltyprofile.Timestamp(*p.ExpiresAt))
		}
		list.Challenges, list.Count = append(list.Challenges, shown), list.Count+1
	}
	return succeed(list, nil)
}
