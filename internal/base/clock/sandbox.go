package clock

import "github.com/google/uuid"

// sandboxVersion is the version of UUID that RFC 9562 leaves to applications. Other organisations have version 4.
const sandboxVersion = 8

// NewSandboxID returns the ID for a new sandbox, which is an organisation with a clock of its own.
func NewSandboxID() uuid.UUID {
	id := uuid.New()
	id[6] = sandboxVersion<<4 | id[6]&0x0f
	return id
}

// IsSandbox reports whether an organisation is a sandbox. Its ID says so, which is why asking costs nothing, and why
// an organisation can neither become one nor cease to be one. The SQL function account_realm asks the same.
func IsSandbox(orgID uuid.UUID) bool { return orgID.Version() == sandboxVersion }
