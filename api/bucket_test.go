package api_test

import (
	"testing"

	tc "github.com/rookery-store/rookery/internal/testcluster"
)

func TestWithABucket(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	tc.RunAgainstS3(t,
		TestChunkRoundTrip, TestMountAndReferrers, TestDownloadsTakeHeadRangeAndETag,
		TestFullArchiveIsOneLogEntry, TestArchiveForms, TestRefusedArchiveKeepsNothing, TestArchiveSizeLimits,
		TestCollection, TestBackupHoldsCollectionBack, TestVerifyFindsADamagedChunk,
		TestQuota, TestRacingUploadsStayWithinTheQuota,
	)
}
