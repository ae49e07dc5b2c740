package customer

// The topics of the app's notification settings.
const (
	NewCouponAlerts       Topic = "new_coupon_alerts"
	ScanResults           Topic = "scan_verification_results"
	CouponExpiryReminders Topic = "coupon_expiry_reminders"
)

// Topics lists every topic.
var Topics = []Topic{
	BookingReminders,
	PromotionalOffers,
	AppointmentUpdates,
	LoyaltyUpdates,
	NewCouponAlerts,
	ScanResults,
	CouponExpiryReminders,
}
