package consent

// The purposes behind the app's privacy settings. Both are refused until the customer agrees.
const (
	Location          Purpose = "location"
	ThirdPartySharing Purpose = "third_party_sharing"
)
