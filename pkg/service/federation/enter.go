package federation

import (
	"errors"

	"github.com/sesame/sesame/pkg/internal/account"
	"github.com/sesame/sesame/pkg/internal/table"
	"github.com/sesame/sesame/pkg/internal/web"
)

// enter signs in the user whom the subject is linked to, or else whoever has the vouched address.
// It returns where the browser goes next.
func (s *service) enter(r *web.Request, f *flow, p *profile, proof account.Proof) (string, error) {
	userID, err := s.linkedUser(r.Context(), p)
	if err != nil {
		return "", err
	}
	address, unvouched := s.verifiedEmail(p)
	if proof.UserID = userID; userID == "" {
		if proof.Email = address; unvouched != nil {
			return "", unvouched
		}
	}
	more := proof.Edit
	proof.Edit = func(u *account.User) ([]table.Write, error) {
		writes, err := s.attach(r.Context(), u, p, address, userID != "")
		if err != nil || more == nil {
			return writes, err
		}
		others, err := more(u)
		return append(writes, others...), err
	}
	grant, err := s.accounts.SignIn(r.Context(), proof, r.Visitor())
	if err != nil {
		return "", err
	}
	s.outbox.Welcome(r, grant)
	return f.Places.After(grant.NewUser), nil
}

// link adds the subject to the account whose session asked for that.
func (s *service) link(r *web.Request, f *flow, caller *account.Caller, p *profile) error {
	userID, err := s.linkedUser(r.Context(), p)
	if err != nil {
		return err
	}
	address, unvouched := s.verifiedEmail(p)
	err = s.accounts.Change(r.Context(), caller, func(u *account.User) ([]table.Write, error) {
		switch {
		case userID == u.ID:
			// They are granting more scopes.
		case userID != "":
			return nil, errLinkedToOther
		case unvouched != nil:
			return nil, unvouched
		case address != u.Email:
			return nil, errOtherEmail
		}
		writes, err := s.attach(r.Context(), u, p, address, userID != "")
		return append(writes, f.spend()), err
	})
	if conflict, ok := errors.AsType[*account.Conflict](err); ok {
		if conflict.Key == f.key() {
			return errNoState
		}
		return errLinkedToOther
	}
	return err
}
