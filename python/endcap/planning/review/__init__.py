"""Looking back: which promotions paid, and why sales changed."""

from endcap.planning.review.change import explain_change
from endcap.planning.review.explanation import ChangeExplanation
from endcap.planning.review.promotions import review_promotions
from endcap.planning.review.result import PromotionReview

__all__ = ["ChangeExplanation", "PromotionReview", "explain_change", "review_promotions"]
